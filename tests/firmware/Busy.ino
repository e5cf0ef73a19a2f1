// A user's sketch: pin-change pins only, six range sensors, and lines of its own.
#include <Reckon.h>
#include <ReckonPinChange.h>

static uint32_t printedAt;
static uint32_t longestUpdate;

void setup()
{
    Serial.begin(115200);
    Reckon.addWheel(4, 5);
    Reckon.addWheel(8, 9);
    for (uint8_t i = 0; i < 6; i++)
        Reckon.addRangeSensor(A0 + i);
    Reckon.begin(Serial);
}

void loop()
{
    const uint32_t began = micros();
    Reckon.update();
    const uint32_t took = micros() - began;
    longestUpdate = max(longestUpdate, took);
    if (millis() - printedAt >= 100) {
        printedAt = millis();
        Serial.print("longest ");
        Serial.println(longestUpdate);
    }
}
