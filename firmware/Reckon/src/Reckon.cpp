#include "Reckon.h"

#include <stdio.h>
#include <string.h>

#ifndef ARDUINO_ISR_ATTR // an ESP32 may need its handlers in RAM
#define ARDUINO_ISR_ATTR
#endif

static const uint32_t reportPeriod = 20000;      // microseconds
static const uint32_t complaintPeriod = 1000000; // the same
static const uint32_t longestGyroGap = 100000;   // the same

ReckonReporter Reckon;

// 0, 1, 2, 3 as the wheel turns forward.
inline uint8_t ARDUINO_ISR_ATTR ReckonReporter::readPhase(const Wheel &wheel)
{
#ifdef RECKON_AVR
    const bool a = *wheel.portA & wheel.maskA;
    const bool b = *wheel.portB & wheel.maskB;
#else
    const bool a = digitalRead(wheel.pinA) == HIGH;
    const bool b = digitalRead(wheel.pinB) == HIGH;
#endif
    return (b ? 2 : 0) + (a != b);
}

void ARDUINO_ISR_ATTR ReckonReporter::onEdge()
{
    Wheel *wheel = Reckon.wheels;
    for (uint8_t left = Reckon.wheelCount; left > 0; left--, wheel++) {
        const uint8_t phase = readPhase(*wheel);
        const uint8_t step = (phase - wheel->phase) & 3;
        wheel->phase = phase;
        if (step == 1)
            wheel->total = wheel->total + 1;
        else if (step == 3)
            wheel->total = wheel->total - 1;
    }
}

static bool hasOwnInterrupt(int pin)
{
    return static_cast<int>(digitalPinToInterrupt(pin)) >= 0;
}

static bool hasInterrupt(int pin)
{
#ifdef RECKON_AVR
    return hasOwnInterrupt(pin) || digitalPinToPCICR(pin) != nullptr;
#else
    return hasOwnInterrupt(pin);
#endif
}

static void watchPin(uint8_t pin)
{
    if (hasOwnInterrupt(pin)) {
        attachInterrupt(digitalPinToInterrupt(pin), ReckonReporter::onEdge, CHANGE);
        return;
    }
#ifdef RECKON_AVR
    *digitalPinToPCMSK(pin) |= bit(digitalPinToPCMSKbit(pin));
    PCICR |= bit(digitalPinToPCICRbit(pin));
#endif
}

bool ReckonReporter::addWheel(uint8_t pinA, uint8_t pinB)
{
    if (wheelCount == maxWheels)
        return false;
    if (!hasInterrupt(pinA) || !hasInterrupt(pinB)) {
        deadPin = hasInterrupt(pinA) ? pinB : pinA;
        return false;
    }
    pinMode(pinA, INPUT_PULLUP);
    pinMode(pinB, INPUT_PULLUP);
    delayMicroseconds(100); // for the pull-ups to charge the cable
    Wheel &wheel = wheels[wheelCount];
    wheel.pinA = pinA;
    wheel.pinB = pinB;
#ifdef RECKON_AVR
    wheel.portA = portInputRegister(digitalPinToPort(pinA));
    wheel.portB = portInputRegister(digitalPinToPort(pinB));
    wheel.maskA = digitalPinToBitMask(pinA);
    wheel.maskB = digitalPinToBitMask(pinB);
#endif
    wheel.phase = readPhase(wheel);
    wheelCount = wheelCount + 1;
    watchPin(pinA);
    watchPin(pinB);
    return true;
}

// Some cores, such as the Uno R4's, take any pin for an interrupt and then raise none. That shows
// as a level which stands, and which the handler has not seen.
void ReckonReporter::checkPins()
{
    for (uint8_t i = 0; i < wheelCount; i++) {
        const Wheel &wheel = wheels[i];
        const uint8_t known = wheel.phase;
        const uint8_t actual = readPhase(wheel);
        if (actual == known)
            continue;
        const uint32_t total = count(i);
        delayMicroseconds(20);
        if (wheel.phase != known || readPhase(wheel) != actual ||
            total != static_cast<uint32_t>(count(i)))
            continue;
        if (++missedEdges > 5)
            deadPin = (actual ^ known) & 2 ? wheel.pinB : wheel.pinA;
    }
}

void ReckonReporter::complain()
{
    if (micros() - complainedAt < complaintPeriod || !hasRoomFor(60))
        return;
    complainedAt = micros();
    missedEdges = 0;
    if (deadPin < 0)
        return;
    port->print(F("Reckon: pin "));
    port->print(deadPin);
    port->println(F(" has no interrupt, so it cannot count"));
}

void ReckonReporter::addGyroRate(float rate)
{
    const uint32_t now = micros();
    const float seconds =
        hasGyro && now - turnedAt < longestGyroGap ? static_cast<float>(now - turnedAt) * 1e-6F : 0;
    turned += rate * seconds;
    turnTime += seconds;
    turnedAt = now;
    hasGyro = true;
}

bool ReckonReporter::addRangeSensor(uint8_t analogPin)
{
    if (sensorCount == maxRangeSensors)
        return false;
    sensorPins[sensorCount++] = analogPin;
    return true;
}

void ReckonReporter::begin(Print &serial)
{
    port = &serial;
    reportedAt = micros();
}

// An 8-bit processor reads the four bytes one by one, and an edge could come between.
int32_t ReckonReporter::count(uint8_t wheel) const
{
    if (wheel >= wheelCount)
        return 0;
    uint32_t total = wheels[wheel].total;
    for (uint32_t again = 0; (again = wheels[wheel].total) != total;)
        total = again;
    return static_cast<int32_t>(total);
}

static char *addNumber(char *end, uint32_t size, bool isNegative)
{
    *end++ = ',';
    if (isNegative)
        *end++ = '-';
#ifdef RECKON_AVR
    ultoa(size, end, 10);
#else
    snprintf(end, 11, "%lu", static_cast<unsigned long>(size));
#endif
    return end + strlen(end);
}

uint16_t reckonCrc(uint16_t crc, char byte)
{
    uint16_t top = (crc >> 8) ^ static_cast<uint8_t>(byte);
    top ^= top >> 4;
    return (crc << 8) ^ (top << 12) ^ (top << 5) ^ top;
}

// Some cores answer 0 or 1, however much room there is.
bool ReckonReporter::hasRoomFor(int length) const
{
#ifdef RECKON_AVR
    return port->availableForWrite() >= min(length, SERIAL_TX_BUFFER_SIZE - 1);
#else
    return port != nullptr && length > 0;
#endif
}

// A line goes out whole, so that the sketch's own lines cannot cut into it. One that is longer
// than the port's buffer waits for the buffer to be empty, and then for the few bytes that are
// over.
bool ReckonReporter::send(char kind, uint32_t time, const int32_t *values, uint8_t valueCount)
{
    char line[32 + 6 * maxRangeSensors] = {'$', kind};
    char *end = addNumber(addNumber(line + 2, sequence, false), time, false);
    for (uint8_t i = 0; i < valueCount; i++)
        end = addNumber(end, values[i] < 0 ? 0 - static_cast<uint32_t>(values[i]) : values[i],
                        values[i] < 0);
    uint16_t crc = 0xFFFF;
    for (const char *at = line + 1; at < end; at++)
        crc = reckonCrc(crc, *at);
    *end++ = '*';
    for (int shift = 12; shift >= 0; shift -= 4)
        *end++ = "0123456789ABCDEF"[(crc >> shift) & 15];
    *end++ = '\n';
    const int length = static_cast<int>(end - line);
    if (!hasRoomFor(length))
        return false;
    port->write(reinterpret_cast<const uint8_t *>(line), length);
    sequence++;
    return true;
}

bool ReckonReporter::sendCounts()
{
    int32_t totals[maxWheels] = {};
    const uint32_t time = micros();
    for (uint8_t i = 0; i < wheelCount; i++)
        totals[i] = count(i);
    return wheelCount == 0 || send('E', time, totals, wheelCount);
}

bool ReckonReporter::sendGyro()
{
    if (turnTime == 0)
        return true;
    const int32_t rate =
        static_cast<int32_t>(constrain(turned / turnTime, -2000.0F, 2000.0F) * 1e6F);
    if (!send('G', turnedAt, &rate, 1))
        return false;
    turned = turnTime = 0;
    return true;
}

// Through analogRead(), 0.1 ms each, so that the sketch can use the converter too.
void ReckonReporter::sampleRanges()
{
    const uint32_t began = micros();
    for (uint8_t i = 0; i < sensorCount; i++)
        readings[i] = analogRead(sensorPins[i]);
    sampledAt = began + (micros() - began) / 2;
}

bool ReckonReporter::sendRanges()
{
    int32_t values[maxRangeSensors] = {};
    for (uint8_t i = 0; i < sensorCount; i++)
        values[i] = readings[i];
    return send('R', sampledAt, values, sensorCount);
}

// One stage of what follows the counts. False if there is none, or it has to wait.
bool ReckonReporter::advance()
{
    if (next == gyroToSend && sendGyro()) {
        next = sensorCount > 0 ? toSample : done;
    } else if (next == toSample) {
        sampleRanges();
        next = toSend;
    } else if (next == toSend && sendRanges()) {
        next = done;
    } else {
        return false;
    }
    return true;
}

// A quick loop() gets one stage in a call. A slow one has to finish them before the next counts.
void ReckonReporter::update()
{
    const uint32_t elapsed = micros() - reportedAt;
    const bool isDue = port != nullptr && elapsed >= reportPeriod;
    while (isDue && advance())
        continue;
    if (isDue && next == done)
        complain();
    if (isDue && sendCounts()) {
        reportedAt += elapsed < 2 * reportPeriod ? reportPeriod : elapsed;
        checkPins();
        next = hasGyro ? gyroToSend : sensorCount > 0 ? toSample : done;
    } else if (!advance() && next == done && port != nullptr) {
        complain();
    }
}
