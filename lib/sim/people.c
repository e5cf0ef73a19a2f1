#include "sim/people.h"

#define WALL_CLEARANCE 0.4  /* m that people keep from the edge of the world */
#define ROBOT_CLEARANCE 0.5 /* m that they keep from the robot's centre */
#define STRIDE 1.2          /* m for two steps */
#define HIP_WIDTH 0.18      /* m */
#define CROWD_HURRY 1.0     /* m/s by which a crowd can outpace the route, to keep up in turns */
#define CROWD_SWAY 0.1      /* m that each of a crowd drifts to and fro */
#define SWAY_PERIOD 5.0     /* s */

static void choose_goal(struct people *people, struct person *person)
{
    const struct map *map = &people->scenario->world;
    struct point margin = {WALL_CLEARANCE, WALL_CLEARANCE};
    person->goal = random_point(&people->random, point_add(map->low, margin),
                                point_subtract(map->high, margin));
    person->speed = random_between(&people->random, 0.5, 1.3);
}

void people_init(struct people *people, const struct scenario *scenario, uint64_t seed)
{
    *people = (struct people){.scenario = scenario,
                              .random = random_seeded(seed, 'w'),
                              .crowd_random = random_seeded(seed, 'c'),
                              .count = scenario->people};
    for (int i = 0; i < scenario->people; i++) {
        struct person *person = &people->members[i];
        choose_goal(people, person);
        person->at = person->goal;
        person->heading = (struct point){1, 0};
        /* Every other person's shins are as thick as a beacon. */
        person->shin_radius = i % 2 == 0 ? 0.025 : 0.045;
    }
}

static void step_towards_goal(struct person *person, double length)
{
    person->heading = segment_between(person->at, person->goal).along;
    person->at = point_add(person->at, point_scale(person->heading, length));
    person->walked += length;
}

static void wander(struct people *people, struct person *person, double t, double elapsed)
{
    if (distance_between(person->at, person->goal) < 0.1) {
        choose_goal(people, person);
        person->resting_until = t + random_between(&people->random, -2, 3);
    } else if (t >= person->resting_until) {
        step_towards_goal(person, person->speed * elapsed);
    }
}

static struct point place_in_crowd(const struct person *person, double distance, double t,
                                   struct pose robot)
{
    double sway = CROWD_SWAY * sin(TURN * t / SWAY_PERIOD + person->sway_phase);
    return pose_apply(robot, point_scale(direction(person->bearing), distance + sway));
}

/* A crowd appears all round the robot when its incident begins, and is gone when that ends. */
static void change_crowd(struct people *people, const struct incident *crowd, double t,
                         struct pose robot)
{
    struct random *random = &people->crowd_random;
    double first = random_between(random, 0, TURN);
    people->crowd = crowd;
    people->count = people->scenario->people;
    for (int i = 0; crowd && i < crowd->people; i++) {
        struct person *person = &people->members[people->count++];
        *person = (struct person){.heading = direction(robot.theta),
                                  .speed = people->scenario->route.speed + CROWD_HURRY};
        person->bearing = first + TURN * (i + random_between(random, -0.3, 0.3)) / crowd->people;
        person->sway_phase = random_between(random, 0, TURN);
        person->walked = random_between(random, 0, STRIDE);
        person->shin_radius = random_between(random, 0.045, 0.075);
        person->at = place_in_crowd(person, crowd->distance, t, robot);
    }
}

static void follow(struct person *person, struct point goal, double elapsed)
{
    double gap = distance_between(person->at, goal);
    person->goal = goal;
    if (gap > 0)
        step_towards_goal(person, smaller(gap, person->speed * elapsed));
}

static void give_way(struct person *person, struct point robot)
{
    double gap = distance_between(person->at, robot);
    if (gap < ROBOT_CLEARANCE && gap > 0)
        person->at =
            point_add(robot, point_scale(point_subtract(person->at, robot), ROBOT_CLEARANCE / gap));
}

void people_step(struct people *people, double t, double elapsed, struct pose robot,
                 const struct incident *crowd)
{
    if (crowd != people->crowd)
        change_crowd(people, crowd, t, robot);
    for (int i = 0; i < people->count; i++) {
        struct person *person = &people->members[i];
        if (crowd && i >= people->scenario->people)
            follow(person, place_in_crowd(person, crowd->distance, t, robot), elapsed);
        else
            wander(people, person, t, elapsed);
        give_way(person, position_of(robot));
    }
}

struct point shin_offset(const struct person *person)
{
    return rotate((struct point){STRIDE / 6 * sin(TURN * person->walked / STRIDE), HIP_WIDTH / 2},
                  person->heading);
}
