// Reports two wheel encoders to reckond, from an Uno, a Nano or a Mega.
// Add your own motor code to setup() and loop(); it may print lines of its own.
#include <Reckon.h>
#include <ReckonPinChange.h>

void setup()
{
    Serial.begin(115200);
#if defined(__AVR_ATmega2560__)
    Reckon.addWheel(2, 3);   // left: A, B
    Reckon.addWheel(18, 19); // right
#else
    Reckon.addWheel(2, 4); // left: A, B
    Reckon.addWheel(3, 7); // right
#endif
    // Reckon.addRangeSensor(A0); // one line for each, in the order of the config
    Reckon.begin(Serial);
}

void loop()
{
    Reckon.update();
}
