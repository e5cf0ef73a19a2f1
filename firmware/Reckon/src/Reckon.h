// Counts quadrature encoders, samples analogue range sensors, and reports both to reckond.
#ifndef RECKON_FIRMWARE_H
#define RECKON_FIRMWARE_H

#include <Arduino.h>

class ReckonReporter
{
  public:
    static const uint8_t maxWheels = 4;
    static const uint8_t maxRangeSensors = 16;

    // In the order of the config: left, then right. It counts up while A leads B, on every edge.
    // False if there is no room, or a pin has no interrupt.
    bool addWheel(uint8_t pinA, uint8_t pinB);

    // In the order of the config's range_sensors. False if there is no room.
    bool addRangeSensor(uint8_t analogPin);

    // After Serial.begin(115200).
    void begin(Print &serial);

    // Call it from loop() at least every 5 ms, between your own lines. A report that finds no
    // room in the port's buffer is tried again later, and the totals make up for it. Only one that
    // is longer than the whole buffer, as with eight range sensors, waits for its last bytes.
    void update();

    // A wheel's running total, for your own speed control.
    int32_t count(uint8_t wheel) const;

    // Looks at all the encoders. For interrupt handlers; see ReckonPinChange.h.
    static void onEdge();

  private:
    struct Wheel {
        volatile uint8_t *portA, *portB;
        uint8_t maskA, maskB;
        uint8_t phase;
        volatile uint32_t total; // unsigned, so that it may wrap
    };

    static uint8_t readPhase(const Wheel &wheel);
    bool sendCounts();
    void sampleRanges();
    bool sendRanges();
    bool send(char kind, uint32_t time, const int32_t *values, uint8_t valueCount);

    Wheel wheels[maxWheels] = {};
    volatile uint8_t wheelCount = 0;
    uint8_t sensorPins[maxRangeSensors] = {};
    uint16_t readings[maxRangeSensors] = {};
    uint8_t sensorCount = 0;
    enum { done, toSample, toSend } ranges = done;
    uint32_t sampledAt = 0;
    Print *port = nullptr;
    uint32_t reportedAt = 0;
    uint16_t sequence = 0;
};

extern ReckonReporter Reckon;

#endif
