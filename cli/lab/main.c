/* reckon-lab: the workbench. */
#include "cli/commands.h"
#include "cli/lab/lab.h"

int main(int argc, char **argv)
{
    static const struct command commands[] = {
        {"doctor", "find the devices, and check a robot's set-up", doctor_command},
        {"survey", "make a map from a recorded drive", survey_command},
        {"edit", "move a map's frame, or remove some of its entries", edit_command},
        {"calibrate", "fit the wheels and the lidar's mount to a recorded drive",
         calibrate_command},
        {"view", "serve a live page of the robot, or of a log", view_command},
        {"import", "turn a ROS bag or a CARMEN log into a log and a config", import_command},
        {"replay", "run a log through the daemon's engine", replay_command},
        {"plot", "draw a log's run, or a map, as an SVG", plot_command},
        {"simulate", "drive a simulated robot: into a score, a log, or ptys", simulate_command},
        {"demo", "run the daemon against the simulator", demo_command},
        {0},
    };
    const struct usage usage = {
        "reckon-lab", "COMMAND", "Reckon's workbench.", 0, 0, (const struct option[]){{0}}};
    return run_command(&usage, commands, argc, argv);
}
