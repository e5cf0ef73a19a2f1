// Counts quadrature encoders, and reports them to reckond with range sensors and a gyro.
#ifndef RECKON_FIRMWARE_H
#define RECKON_FIRMWARE_H

#include <Arduino.h>

// On an AVR the pins are read from its registers, which is several times quicker. Every other
// board gets by with the Arduino API; so does an AVR if the build defines RECKON_PORTABLE.
#if defined(ARDUINO_ARCH_AVR) && !defined(RECKON_PORTABLE)
#define RECKON_AVR
#endif

class ReckonReporter
{
  public:
    static const uint8_t maxWheels = 4;
    static const uint8_t maxRangeSensors = 16;

    // In the order of the config: left, then right. It counts up while A leads B, on every edge.
    // False if there is no room, or a pin has no interrupt; update() then says so each second.
    bool addWheel(uint8_t pinA, uint8_t pinB);

    // In the order of the config's range_sensors. False if there is no room.
    bool addRangeSensor(uint8_t analogPin);

    // A gyro's rate in rad/s, whenever you have read it. Its bias and its sign do not matter.
    void addGyroRate(float rate);

    // After Serial.begin(115200).
    void begin(Print &serial);

    // Call it from loop() at least every 20 ms, and best every 5, between your own lines. A report
    // that finds no room in the port's buffer is tried again later, and the totals make up for it.
    // Only one that is longer than the whole buffer, as with eight range sensors, waits for its
    // last bytes. Other boards than AVRs do not tell their room, so there every report waits for
    // it.
    void update();

    // A wheel's running total, for your own speed control.
    int32_t count(uint8_t wheel) const;

    // Looks at all the encoders. For interrupt handlers; see ReckonPinChange.h.
    static void onEdge();

  private:
    struct Wheel {
#ifdef RECKON_AVR
        volatile uint8_t *portA, *portB;
        uint8_t maskA, maskB;
#endif
        uint8_t pinA, pinB;
        volatile uint8_t phase;
        volatile uint32_t total; // unsigned, so that it may wrap
    };

    static uint8_t readPhase(const Wheel &wheel);
    bool hasRoomFor(int length) const;
    void checkPins();
    void complain();
    bool advance();
    bool sendCounts();
    bool sendGyro();
    void sampleRanges();
    bool sendRanges();
    bool send(char kind, uint32_t time, const int32_t *values, uint8_t valueCount);

    Wheel wheels[maxWheels] = {};
    volatile uint8_t wheelCount = 0;
    uint8_t sensorPins[maxRangeSensors] = {};
    uint16_t readings[maxRangeSensors] = {};
    uint8_t sensorCount = 0;
    enum { done, gyroToSend, toSample, toSend } next = done;
    bool hasGyro = false;
    float turned = 0, turnTime = 0; // rad and s, since the last report
    uint32_t turnedAt = 0;
    int16_t deadPin = -1;
    uint8_t missedEdges = 0; // lately
    uint32_t complainedAt = 0;
    uint32_t sampledAt = 0;
    Print *port = nullptr;
    uint32_t reportedAt = 0;
    uint16_t sequence = 0;
};

extern ReckonReporter Reckon;

// One more byte into a CRC-16/CCITT.
uint16_t reckonCrc(uint16_t crc, char byte);

#endif
