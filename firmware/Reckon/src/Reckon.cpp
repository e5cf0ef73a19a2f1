#include "Reckon.h"

#include <util/atomic.h>
#include <util/crc16.h>

static const uint32_t reportPeriod = 20000; // microseconds
static const int emptyBuffer = SERIAL_TX_BUFFER_SIZE - 1;

ReckonReporter Reckon;

// 0, 1, 2, 3 as the wheel turns forward.
inline uint8_t ReckonReporter::readPhase(const Wheel &wheel)
{
    const bool a = *wheel.portA & wheel.maskA;
    const bool b = *wheel.portB & wheel.maskB;
    return (b ? 2 : 0) + (a != b);
}

void ReckonReporter::onEdge()
{
    Wheel *wheel = Reckon.wheels;
    for (uint8_t left = Reckon.wheelCount; left > 0; left--, wheel++) {
        const uint8_t phase = readPhase(*wheel);
        const uint8_t step = (phase - wheel->phase) & 3;
        wheel->phase = phase;
        if (step == 1)
            wheel->total++;
        else if (step == 3)
            wheel->total--;
    }
}

static bool hasInterrupt(int pin)
{
    return digitalPinToInterrupt(pin) != NOT_AN_INTERRUPT || digitalPinToPCICR(pin) != nullptr;
}

static void watchPin(uint8_t pin)
{
    if (digitalPinToInterrupt(pin) != NOT_AN_INTERRUPT) {
        attachInterrupt(digitalPinToInterrupt(pin), ReckonReporter::onEdge, CHANGE);
        return;
    }
    *digitalPinToPCMSK(pin) |= bit(digitalPinToPCMSKbit(pin));
    PCICR |= bit(digitalPinToPCICRbit(pin));
}

bool ReckonReporter::addWheel(uint8_t pinA, uint8_t pinB)
{
    if (wheelCount == maxWheels || !hasInterrupt(pinA) || !hasInterrupt(pinB))
        return false;
    pinMode(pinA, INPUT_PULLUP);
    pinMode(pinB, INPUT_PULLUP);
    delayMicroseconds(100); // for the pull-ups to charge the cable
    Wheel &wheel = wheels[wheelCount];
    wheel.portA = portInputRegister(digitalPinToPort(pinA));
    wheel.portB = portInputRegister(digitalPinToPort(pinB));
    wheel.maskA = digitalPinToBitMask(pinA);
    wheel.maskB = digitalPinToBitMask(pinB);
    wheel.phase = readPhase(wheel);
    wheelCount++;
    watchPin(pinA);
    watchPin(pinB);
    return true;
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

int32_t ReckonReporter::count(uint8_t wheel) const
{
    uint32_t total = 0;
    // An 8-bit processor reads the four bytes one by one, and an edge could come between.
    ATOMIC_BLOCK(ATOMIC_RESTORESTATE)
    {
        total = wheel < wheelCount ? wheels[wheel].total : 0;
    }
    return static_cast<int32_t>(total);
}

static char *addNumber(char *end, uint32_t size, bool isNegative)
{
    *end++ = ',';
    if (isNegative)
        *end++ = '-';
    ultoa(size, end, 10);
    return end + strlen(end);
}

// A line goes out whole, so that the sketch's own lines cannot cut into it. One that is longer
// than the port's buffer waits for the buffer to be empty, and then for the few bytes that are
// over.
bool ReckonReporter::send(char kind, uint32_t time, const int32_t *values, uint8_t valueCount)
{
    char line[32 + 5 * maxRangeSensors] = {'$', kind};
    char *end = addNumber(addNumber(line + 2, sequence, false), time, false);
    for (uint8_t i = 0; i < valueCount; i++)
        end = addNumber(end, values[i] < 0 ? 0 - static_cast<uint32_t>(values[i]) : values[i],
                        values[i] < 0);
    uint16_t crc = 0xFFFF;
    for (const char *at = line + 1; at < end; at++)
        crc = _crc_xmodem_update(crc, *at);
    *end++ = '*';
    for (int shift = 12; shift >= 0; shift -= 4)
        *end++ = "0123456789ABCDEF"[(crc >> shift) & 15];
    *end++ = '\n';
    const int length = static_cast<int>(end - line);
    if (port->availableForWrite() < min(length, emptyBuffer))
        return false;
    port->write(line, length);
    sequence++;
    return true;
}

bool ReckonReporter::sendCounts()
{
    int32_t totals[maxWheels] = {};
    uint32_t time = 0;
    ATOMIC_BLOCK(ATOMIC_RESTORESTATE)
    {
        time = micros();
        for (uint8_t i = 0; i < wheelCount; i++)
            totals[i] = static_cast<int32_t>(wheels[i].total);
    }
    return wheelCount == 0 || send('E', time, totals, wheelCount);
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

void ReckonReporter::update()
{
    const uint32_t elapsed = micros() - reportedAt;
    if (port != nullptr && elapsed >= reportPeriod && sendCounts()) {
        reportedAt += elapsed < 2 * reportPeriod ? reportPeriod : elapsed;
        ranges = sensorCount > 0 ? toSample : done;
    } else if (ranges == toSample) {
        sampleRanges();
        ranges = toSend;
    } else if (ranges == toSend && sendRanges()) {
        ranges = done;
    }
}
