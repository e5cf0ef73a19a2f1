// The robot's pose, for a control loop on the board. It needs `arduino.send_pose: true`.
// reckond sends each correction, and this carries it forward with the newest counts.
#ifndef RECKON_POSE_H
#define RECKON_POSE_H

#include "Reckon.h"

class ReckonPose
{
  public:
    // As reckond has them, and `stale`: nothing has come from it for 0.4 s.
    enum State : uint8_t { stale, searching, tracking, coasting, ambiguous, lost };

    // Give it every byte that the port receives, at least every 5 ms. False for a byte that is your
    // own: one in a line that does not begin with '$'.
    bool take(char byte);

    // Moves the pose on to the present. Call it before you read the pose, and every 50 ms.
    void update();

    State state() const;

    // Seconds since the moment of the last correction.
    float age() const;

    // In the map, in metres and radians. They mean nothing until the state was first `tracking`.
    float x() const
    {
        return now.x;
    }
    float y() const
    {
        return now.y;
    }
    float theta() const
    {
        return now.theta;
    }

  private:
    struct Fix {
        uint32_t micros;
        uint8_t state, wheelCount;
        float x, y, theta;
        struct {
            int32_t count;
            float forward, left, turn; // for a tick
        } wheels[ReckonReporter::maxWheels];
    };

    void endField();
    void endPacket();

    Fix now = {}, incoming = {};
    enum { lineStart, usersLine, fields, checksum, spoiled } place = lineStart;
    char field[16] = {};
    uint8_t length = 0, fieldCount = 0;
    uint16_t crc = 0;
};

#endif
