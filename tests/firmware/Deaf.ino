// As on a core that takes a pin for an interrupt, and then raises none. The pins are a Mega's.
#include <Reckon.h>

void setup()
{
    Serial.begin(115200);
    Reckon.addWheel(2, 3);
    Reckon.addWheel(18, 19);
    detachInterrupt(digitalPinToInterrupt(19));
    detachInterrupt(digitalPinToInterrupt(2));
    detachInterrupt(digitalPinToInterrupt(3));
    Reckon.begin(Serial);
}

void loop()
{
    Reckon.update();
}
