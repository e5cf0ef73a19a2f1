/* Prints the pose once. Build: cc read_pose.c $(pkg-config --cflags --libs reckon) */
#include <reckon.h>
#include <stdio.h>

int main(void)
{
    struct reckon *reckon = reckon_new(NULL);
    struct reckon_pose pose;
    if (!reckon || reckon_get_pose(reckon, &pose, 5.0) <= 0) {
        fprintf(stderr, "%s\n", reckon_error(reckon));
        reckon_free(reckon);
        return 1;
    }
    /* For every pose, call reckon_watch() once, and then reckon_next_pose() in a loop. */
    if (pose.state == RECKON_SEARCHING)
        puts("searching");
    else
        printf("%s %.3f %.3f %.3f\n", reckon_state_name(pose.state), pose.x, pose.y, pose.theta);
    reckon_free(reckon);
    return 0;
}
