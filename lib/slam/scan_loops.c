/* Finds where a drive returns to a place. It is cut into submaps of a few metres, and each is laid
 * on earlier ones, as far from where it seems to be as the path between them may have drifted. */
#include <stdlib.h>

#include "slam/pose_graph.h"

#define SUBMAP_WAY 3.0 /* m */
#define SUBMAP_KEYFRAMES 30
#define LOOP_SUBMAPS 5    /* between two that meet, for it to count as a loop */
#define PROBE_KEYFRAMES 6 /* of a submap, that are laid on another */
#define IN_SIGHT 3.0      /* m between two submaps that saw much the same */
#define MOST_TRIES 3      /* for a submap */
#define DRIFT_SHARE 0.02  /* of the way, or of a turn at a metre */
#define BLIND_SHARE 0.1   /* more, where the scans left a direction to the wheels */
#define LEAST_DRIFT 0.1   /* m */
#define SMALL_DRIFT 0.4   /* m: within this, a scan fits in one place only */
#define MOST_DRIFT 15.0   /* m */
#define CLOSING_FIT 0.5
#define SURE_FIT 0.7     /* that needs no second submap to bear it out, if none comes */
#define MOST_PASSED 0.15 /* of the points, that lie behind a surface */
#define RIVAL_SHARE 0.85 /* of the best fit: with a rival this good, the place is not told */
#define LEAST_OBSERVABILITY 1.0
#define STEP_SIGMA 0.002 /* m: no edge from one keyframe to the next is firmer */
#define LOOP_SIGMA 0.01
#define SOLVE_GROWTH 1.1 /* of the graph, between the solves that only small shifts ask for */

struct submap {
    int first, end; /* nodes */
    float *drifts;  /* m by which it may be off against each earlier one */
};

/* A submap that was found in another. */
struct closure {
    int submap, other;
    struct edge edge;
    struct pose found; /* of the edge's later node */
    double fit;
};

struct closer {
    struct pose_graph *pose_graph;
    struct graph *graph; /* which has only the nodes so far */
    int count;
    struct submap *submaps;
    struct closure waiting; /* for a second one; its fit is 0 without one */
    int solved_nodes;
    int last_in_loop; /* the submap; those that follow it closely are of the same loop */
    bool has_failed;
    struct view view;
};

static int middle_of(const struct submap *submap)
{
    return (submap->first + submap->end) / 2;
}

static double drift_between(const struct closer *closer, int a, int b)
{
    return a == b ? 0 : closer->submaps[max_int(a, b)].drifts[min_int(a, b)];
}

/* Where the scans leave a direction open, the filter's covariance is that of all the way since. One
 * step is better than that. Returns the step's drift. */
static double add_step(struct closer *closer, int node)
{
    struct graph *graph = closer->graph;
    const struct tracked_scan *keyframe = keyframe_of(closer->pose_graph, node);
    struct pose step =
        pose_between(keyframe_of(closer->pose_graph, node - 1)->pose, keyframe->pose);
    double way = length_of(position_of(step));
    double blind = keyframe->has_wheels && !keyframe->slips ? BLIND_SHARE : 1;
    double most = square(LOOP_SIGMA + blind * (way + fabs(step.theta)));
    struct matrix information = matrix_inverse(&keyframe->covariance);
    struct matrix least = matrix_diagonal(1 / most, 1 / most, 1 / most);
    graph->nodes[node].pose = pose_compose(graph->nodes[node - 1].pose, step);
    information = covariance_rotate(
        &information, direction(graph->nodes[node].pose.theta - keyframe->pose.theta));
    information = matrix_add(&information, &least, 1);
    struct edge edge =
        make_edge(graph, node - 1, node, graph->nodes[node].pose, &information, STEP_SIGMA);
    edge.may_be_false = false;
    graph_add_edge(graph, edge);
    return DRIFT_SHARE * (way + fabs(step.theta)) + (keyframe->is_observable ? 0 : blind * way) +
           (keyframe->fit > 0.2 ? 0 : sqrt(most));
}

static void add_submap(struct closer *closer, int node_count)
{
    struct graph *graph = closer->graph;
    struct submap submap = {graph->node_count, graph->node_count,
                            allocate(closer->count, sizeof(float))};
    double drift = 0;
    for (double way = 0; submap.end < node_count && way < SUBMAP_WAY &&
                         submap.end - submap.first < SUBMAP_KEYFRAMES;
         submap.end++) {
        drift += submap.end > 0 ? add_step(closer, submap.end) : 0;
        way += distance_between(position_of(graph->nodes[submap.end].pose),
                                position_of(graph->nodes[max_int(submap.end - 1, 0)].pose));
    }
    for (int i = 0; i < closer->count; i++)
        submap.drifts[i] = (float)(drift + drift_between(closer, closer->count - 1, i));
    graph->node_count = submap.end;
    closer->submaps = grow_array(closer->submaps, closer->count, sizeof submap);
    closer->submaps[closer->count++] = submap;
}

static struct pose pose_of(const struct closer *closer, int submap)
{
    return closer->graph->nodes[middle_of(&closer->submaps[submap])].pose;
}

/* The near one against which the newest has drifted most, or -1. */
static int choose_other(const struct closer *closer, const int *tried, int tries)
{
    int newest = closer->count - 1;
    int best = -1;
    double most = 0;
    for (int i = 0; i < newest - 2; i++) {
        double drift = smaller(drift_between(closer, newest, i), MOST_DRIFT);
        double distance =
            distance_between(position_of(pose_of(closer, newest)), position_of(pose_of(closer, i)));
        double promise =
            distance < IN_SIGHT + drift && drift > LEAST_DRIFT ? drift / square(1 + distance) : 0;
        for (int k = 0; k < tries; k++)
            promise *= abs(tried[k] - i) > 1;
        best = promise > most ? i : best;
        most = larger(most, promise);
    }
    return best;
}

static void make_probe(struct closer *closer)
{
    const struct submap *submap = &closer->submaps[closer->count - 1];
    int count = min_int(PROBE_KEYFRAMES, submap->end - submap->first);
    struct placed_cloud clouds[PROBE_KEYFRAMES];
    for (int i = 0; i < count; i++) {
        int node = submap->first + (2 * i + 1) * (submap->end - submap->first) / (2 * count);
        clouds[i] = (struct placed_cloud){&keyframe_of(closer->pose_graph, node)->cloud,
                                          closer->graph->nodes[node].pose};
    }
    view_of_clouds(&closer->view, clouds, count, pose_of(closer, closer->count - 1));
}

/* Of two look-alike doors, the one that asks for far less drift is the right one. */
static double merit_of(const struct scan_match *match, struct pose guess, double drift)
{
    return match->fit /
           (1 + square(distance_between(position_of(match->pose), position_of(guess)) / drift) / 3);
}

/* The fit is 0 unless one place is clearly the best. */
static struct scan_match find_within(struct grid *grid, const struct view *view, struct pose guess,
                                     double drift)
{
    const struct pose near = {0.1, 0.1, 0.03};
    struct proposals proposals =
        search_view(grid, view, (struct window){guess, drift + SMALL_DRIFT, M_PI});
    struct scan_match best = match_view(grid, view, guess, near);
    double merit = merit_of(&best, guess, drift);
    double rival = 0;
    for (const struct proposal *proposal = proposals.best;
         proposal < proposals.best + proposals.count; proposal++) {
        if (fabs(wrap_angle(proposal->pose.theta - guess.theta)) > 0.15 + drift / 8)
            continue;
        struct scan_match match = match_view(grid, view, proposal->pose, near);
        double own = merit_of(&match, guess, drift);
        if (!same_pose(match.pose, best.pose))
            rival = larger(rival, smaller(own, merit));
        best = own > merit ? match : best;
        merit = larger(merit, own);
    }
    best.fit *= best.observability > LEAST_OBSERVABILITY && rival < RIVAL_SHARE * merit;
    return best;
}

static struct closure try_other(struct closer *closer, int other)
{
    int newest = closer->count - 1;
    int first = closer->submaps[max_int(other - 1, 0)].first;
    int count = closer->submaps[other + 1].end - first;
    double drift = smaller(drift_between(closer, newest, other), MOST_DRIFT);
    struct placed_cloud *clouds = pose_graph_clouds(closer->pose_graph, first, count);
    struct grid *grid = draw_surfaces(clouds, count, MATCHING_RESOLUTION, false);
    struct pose guess = pose_of(closer, newest);
    struct scan_match match = drift > SMALL_DRIFT
                                  ? find_within(grid, &closer->view, guess, drift)
                                  : match_view(grid, &closer->view, guess,
                                               (struct pose){drift / 2, drift / 2, drift / 8});
    grid_free(grid);
    free(clouds);
    if (match.fit < CLOSING_FIT || match.passed > MOST_PASSED)
        return (struct closure){0};
    struct edge edge =
        make_edge(closer->graph, middle_of(&closer->submaps[other]),
                  middle_of(&closer->submaps[newest]), match.pose, &match.information, LOOP_SIGMA);
    return (struct closure){newest, other, edge, match.pose,
                            match.observability > LEAST_OBSERVABILITY ? match.fit : -match.fit};
}

/* In metres, with a turn counted at the distance of what is in sight. */
static double size_of(struct pose shift)
{
    return length_of(position_of(shift)) + IN_SIGHT * fabs(shift.theta);
}

/* A closure that leaves a direction open still ties, but shortens no drift. */
static void accept(struct closer *closer, const struct closure *closure)
{
    float *drifts = closer->submaps[closure->submap].drifts;
    graph_add_edge(closer->graph, closure->edge);
    if (closure->fit > 0 && closure->submap - closure->other >= LOOP_SUBMAPS) {
        closer->pose_graph->loops_closed +=
            closer->last_in_loop < closure->submap - LOOP_SUBMAPS / 2;
        closer->last_in_loop = closure->submap;
    }
    for (int i = 0; i < closure->submap && closure->fit > 0; i++)
        drifts[i] =
            (float)smaller(drifts[i], LEAST_DRIFT / 4 + drift_between(closer, closure->other, i));
}

static void solve(struct closer *closer, double tolerance)
{
    closer->has_failed |= !graph_solve(closer->graph, tolerance, 8);
    closer->solved_nodes = closer->graph->node_count;
}

/* A small shift only moves the newest submap, for the next to start from. */
static void follow(struct closer *closer, const struct closure *closure, double shift)
{
    struct graph *graph = closer->graph;
    struct pose old = graph->nodes[closure->edge.to].pose;
    if (shift > SMALL_DRIFT || graph->node_count > SOLVE_GROWTH * closer->solved_nodes) {
        solve(closer, 30 * shift / LOOP_SIGMA);
        return;
    }
    for (int i = closer->submaps[closure->submap].first; i < graph->node_count; i++)
        graph->nodes[i].pose =
            pose_compose(closure->found, pose_between(old, graph->nodes[i].pose));
}

/* A large shift is believed only when a second submap asks for the same. */
static void weigh(struct closer *closer, const struct closure *closure)
{
    const struct graph_node *nodes = closer->graph->nodes;
    struct closure *waiting = &closer->waiting;
    double shift = size_of(edge_residual(closer->graph, &closure->edge));
    if (shift > SMALL_DRIFT) {
        struct pose expected =
            pose_compose(pose_compose(nodes[waiting->edge.from].pose, waiting->edge.seen),
                         pose_between(nodes[waiting->edge.to].pose, nodes[closure->edge.to].pose));
        bool agrees =
            waiting->fit > 0 &&
            size_of(pose_between(expected, closure->found)) <
                SMALL_DRIFT / 2 +
                    smaller(drift_between(closer, closure->submap, waiting->submap), shift / 2);
        if (!agrees || waiting->submap == closure->submap) {
            closer->pose_graph->loops_refused += waiting->fit > 0 && !agrees;
            *waiting = agrees && waiting->fit > closure->fit ? *waiting : *closure;
            return;
        }
        graph_add_edge(closer->graph, waiting->edge);
        *waiting = (struct closure){0};
    }
    accept(closer, closure);
    follow(closer, closure, shift);
}

/* Also takes the last word on a closure that no second one has borne out or gainsaid. */
static void settle_waiting(struct closer *closer, bool is_last)
{
    struct closure *waiting = &closer->waiting;
    if (waiting->fit <= 0 || (!is_last && closer->count - waiting->submap < 6))
        return;
    double shift = size_of(edge_residual(closer->graph, &waiting->edge));
    if (waiting->fit > SURE_FIT &&
        shift < SMALL_DRIFT + drift_between(closer, waiting->submap, waiting->other)) {
        graph_add_edge(closer->graph, waiting->edge);
        closer->pose_graph->loops_closed++;
        solve(closer, 30 * shift / LOOP_SIGMA);
    } else {
        closer->pose_graph->loops_refused++;
    }
    *waiting = (struct closure){0};
}

bool pose_graph_close_loops(struct pose_graph *pose_graph)
{
    struct graph *graph = pose_graph->graph;
    struct closer *closer = allocate(1, sizeof *closer);
    int node_count = graph->node_count;
    closer->pose_graph = pose_graph;
    closer->graph = graph;
    for (graph->node_count = 0; graph->node_count < node_count;) {
        int tried[MOST_TRIES];
        add_submap(closer, node_count);
        for (int i = 0; i < MOST_TRIES && (tried[i] = choose_other(closer, tried, i)) >= 0; i++) {
            make_probe(closer);
            struct closure closure = try_other(closer, tried[i]);
            if (closure.fit != 0)
                weigh(closer, &closure);
        }
        settle_waiting(closer, graph->node_count == node_count);
        if (graph->progress)
            graph->progress(graph->context);
    }
    solve(closer, 30);
    bool is_solved = !closer->has_failed;
    for (int i = 0; i < closer->count; i++)
        free(closer->submaps[i].drifts);
    free(closer->submaps);
    free(closer);
    return is_solved;
}
