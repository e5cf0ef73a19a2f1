// On a Mega, pin 4 has no interrupt of any kind.
#include <Reckon.h>

void setup()
{
    Serial.begin(115200);
    Reckon.addWheel(2, 3);
    Reckon.addWheel(18, 4);
    Reckon.begin(Serial);
}

void loop()
{
    Reckon.update();
}
