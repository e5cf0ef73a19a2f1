// Two wheel encoders and an MPU-6050, which lies flat, on the board's SDA and SCL. The pins of the
// wheels are an Uno's.
#include <Reckon.h>
#include <ReckonPinChange.h>
#include <Wire.h>

static const uint8_t address = 0x68;                    // 0x69 with AD0 high
static const uint32_t readPeriod = 5000;                // microseconds
static const uint32_t retryPeriod = 1000000;            // the same
static const float radiansPerUnit = 0.0174533F / 32.8F; // a second, in the range of 1000 degrees

static bool isAwake;
static uint32_t readAt = -retryPeriod;

static bool setRegister(uint8_t number, uint8_t value)
{
    Wire.beginTransmission(address);
    Wire.write(number);
    Wire.write(value);
    return Wire.endTransmission() == 0;
}

static bool wakeGyro()
{
    return setRegister(0x6B, 1) &&  // out of sleep, on the gyro's clock
           setRegister(0x1A, 3) &&  // smoothed to 42 Hz
           setRegister(0x1B, 0x10); // 1000 degrees a second: a small robot exceeds the usual 250
}

static bool readGyro()
{
    Wire.beginTransmission(address);
    Wire.write(0x47); // the z axis
    if (Wire.endTransmission(false) != 0 || Wire.requestFrom(address, static_cast<uint8_t>(2)) != 2)
        return false;
    const uint16_t high = Wire.read();
    const auto reading = static_cast<int16_t>(high << 8 | Wire.read());
    Reckon.addGyroRate(static_cast<float>(reading) * radiansPerUnit);
    return true;
}

void setup()
{
    Serial.begin(115200);
    Wire.begin();
#ifdef ARDUINO_ARCH_AVR
    Wire.setWireTimeout(3000, true); // or a motor's spark can hang the bus, and the robot with it
#endif
    Reckon.addWheel(2, 4); // left: A, B
    Reckon.addWheel(3, 7); // right
    Reckon.begin(Serial);
}

void loop()
{
    if (micros() - readAt >= (isAwake ? readPeriod : retryPeriod)) {
        readAt = micros();
        isAwake = isAwake ? readGyro() : wakeGyro();
        if (!isAwake)
            Serial.println(F("Reckon: the MPU-6050 does not answer"));
    }
    Reckon.update();
}
