// A sketch with a long delay in its loop, which must still get its ranges and its gyro out.
#include <Reckon.h>

void setup()
{
    Serial.begin(115200);
    Reckon.addWheel(2, 3);
    Reckon.addRangeSensor(A0);
    Reckon.begin(Serial);
}

void loop()
{
    Reckon.addGyroRate(0.25F);
    Reckon.update();
    delay(20);
}
