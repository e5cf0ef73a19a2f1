// Reports two wheel encoders to reckond. If one of the pins cannot count, the board says so each
// second, and `reckonctl status` shows it.
// Add your own motor code to setup() and loop(); it may print lines of its own.
#include <Reckon.h>
#include <ReckonPinChange.h>

void setup()
{
    Serial.begin(115200);
#if defined(__AVR_ATmega2560__)
    Reckon.addWheel(2, 3);   // left: A, B
    Reckon.addWheel(18, 19); // right
#elif defined(__AVR_ATmega32U4__) || defined(ARDUINO_ARCH_RENESAS)
    Reckon.addWheel(2, 3); // left: A, B
    Reckon.addWheel(0, 1); // right
#elif defined(ARDUINO_ARCH_ESP32)
    Reckon.addWheel(4, 5);   // left: A, B
    Reckon.addWheel(16, 17); // right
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
