#include "ReckonPose.h"

#include <math.h>
#include <stdlib.h>

static const uint32_t staleAfter = 400000; // microseconds
static const uint8_t poseFields = 6;       // P, micros, state, x, y, theta
static const uint8_t wheelFields = 4;
static const float fullTurn = 6.2831853F;

void ReckonPose::endField()
{
    const uint8_t index = fieldCount++;
    const uint8_t wheel = (index - poseFields) / wheelFields;
    field[length] = '\0';
    length = 0;
    if (index == 0 ? strcmp(field, "P") != 0
                   : index >= poseFields + wheelFields * ReckonReporter::maxWheels) {
        place = spoiled;
    } else if (index == 1) {
        incoming.micros = strtoul(field, nullptr, 10);
    } else if (index == 2) {
        incoming.state = strtoul(field, nullptr, 10);
    } else if (index > 2 && index < poseFields) {
        float *const values[] = {&incoming.x, &incoming.y, &incoming.theta};
        *values[index - 3] = static_cast<float>(strtod(field, nullptr));
    } else if (index >= poseFields) {
        auto &figures = incoming.wheels[wheel];
        float *const values[] = {nullptr, &figures.forward, &figures.left, &figures.turn};
        if (float *value = values[(index - poseFields) % wheelFields])
            *value = static_cast<float>(strtod(field, nullptr));
        else
            figures.count = strtol(field, nullptr, 10);
    }
}

// One from before a restart of the board has a time that is not recent, and counts that are gone.
void ReckonPose::endPacket()
{
    field[length] = '\0';
    if (length != 4 || strtoul(field, nullptr, 16) != crc || fieldCount < poseFields ||
        incoming.state > lost || micros() - incoming.micros > staleAfter)
        return;
    incoming.wheelCount = (fieldCount - poseFields) / wheelFields;
    now = incoming;
    update();
}

bool ReckonPose::take(char byte)
{
    const bool endsLine = byte == '\n' || byte == '\r';
    if (byte == '$' && place != usersLine) {
        place = fields;
        length = fieldCount = 0;
        crc = 0xFFFF;
        return true;
    }
    if (place == lineStart || place == usersLine) {
        place = endsLine ? lineStart : usersLine;
        return false;
    }
    if (place == fields && byte != '*')
        crc = reckonCrc(crc, byte);
    if (endsLine) {
        if (place == checksum)
            endPacket();
        place = lineStart;
    } else if (place == fields && (byte == ',' || byte == '*')) {
        place = byte == '*' ? checksum : fields;
        endField();
    } else if (length < sizeof field - 1) {
        field[length++] = byte;
    } else {
        place = spoiled;
    }
    return true;
}

void ReckonPose::update()
{
    float forward = 0;
    float left = 0;
    float turn = 0;
    for (uint8_t i = 0; i < now.wheelCount; i++) {
        auto &wheel = now.wheels[i];
        const int32_t count = Reckon.count(i);
        const auto ticks =
            static_cast<float>(static_cast<int32_t>(static_cast<uint32_t>(count) - wheel.count));
        wheel.count = count;
        forward += ticks * wheel.forward;
        left += ticks * wheel.left;
        turn += ticks * wheel.turn;
    }
    if (state() == stale)
        now.state = stale; // for good, since micros() wraps
    if (forward == 0 && left == 0 && turn == 0)
        return;
    const float cosine = cosf(now.theta + turn / 2);
    const float sine = sinf(now.theta + turn / 2);
    now.x += cosine * forward - sine * left;
    now.y += sine * forward + cosine * left;
    now.theta += turn;
    now.theta -= fullTurn * floorf(now.theta / fullTurn + 0.5F);
}

ReckonPose::State ReckonPose::state() const
{
    return micros() - now.micros > staleAfter ? stale : static_cast<State>(now.state);
}

float ReckonPose::age() const
{
    return static_cast<float>(micros() - now.micros) * 1e-6F;
}
