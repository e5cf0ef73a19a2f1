// Gets the pose back from reckond, whose config needs `arduino: {send_pose: true}`, and prints it.
// The pins are an Uno's.
#include <Reckon.h>
#include <ReckonPinChange.h>
#include <ReckonPose.h>

static ReckonPose pose;
static uint32_t steeredAt;

// Put your controller here. Stop the motors unless the state is ReckonPose::tracking.
static void steer(uint32_t now)
{
    Serial.print(F("pose "));
    Serial.print(now);
    Serial.print(' ');
    Serial.print(pose.state());
    Serial.print(' ');
    Serial.print(lroundf(pose.x() * 1000));
    Serial.print(' ');
    Serial.println(lroundf(pose.y() * 1000));
}

void setup()
{
    Serial.begin(115200);
    Reckon.addWheel(2, 4); // left: A, B
    Reckon.addWheel(3, 7); // right
    Reckon.begin(Serial);
}

void loop()
{
    while (Serial.available() > 0)
        pose.take(static_cast<char>(Serial.read())); // if it returns false, the byte is yours
    if (micros() - steeredAt >= 50000) {
        steeredAt = micros();
        pose.update();
        steer(steeredAt);
    }
    Reckon.update();
}
