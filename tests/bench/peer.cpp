// MRPT's Monte-Carlo localizer on what `bench export` prints:
// peer CELL PARTICLES HIT_SIGMA MOTION_NOISE LEAST_NOISE PASSES
#include <mrpt/bayes/CParticleFilter.h>
#include <mrpt/maps/COccupancyGridMap2D.h>
#include <mrpt/maps/CSimplePointsMap.h>
#include <mrpt/obs/CActionCollection.h>
#include <mrpt/obs/CActionRobotMovement2D.h>
#include <mrpt/obs/CObservation2DRangeScan.h>
#include <mrpt/obs/CSensoryFrame.h>
#include <mrpt/random.h>
#include <mrpt/slam/CMonteCarloLocalization2D.h>

#include <algorithm>
#include <cmath>
#include <ctime>
#include <iostream>
#include <numeric>
#include <string>
#include <vector>

namespace
{
using mrpt::maps::COccupancyGridMap2D;
using mrpt::maps::CSimplePointsMap;
using mrpt::obs::CObservation2DRangeScan;
using mrpt::poses::CPose2D;

struct Settings {
    double cell;
    int particles;
    double hitSigma, noise, leastNoise;
    int passes; // the first fills the field's cache, which AMCL computes before it starts
};

// A scan, or else a truth.
struct Step {
    CPose2D odometry, truth;
    CObservation2DRangeScan::Ptr beams;
};

struct Run {
    CPose2D start;
    std::vector<mrpt::math::TPoint2D> occupied;
    std::vector<Step> steps;
};

CPose2D readPose()
{
    double x = 0;
    double y = 0;
    double theta = 0;
    std::cin >> x >> y >> theta;
    return {x, y, theta};
}

Run readRun()
{
    const int samples = 4000;
    Run run;
    CSimplePointsMap *points = nullptr;
    double x = 0;
    double y = 0;
    double a = 0;
    double b = 0;
    for (std::string kind; std::cin >> kind;) {
        if (kind == "start") {
            run.start = readPose();
        } else if (kind == "odometry") {
            run.steps.push_back({readPose(), {}, nullptr});
        } else if (kind == "truth") {
            run.steps.back().truth = readPose();
        } else if (kind == "scan") {
            run.steps.push_back({readPose(), {}, CObservation2DRangeScan::Create()});
            // De-skewed points have no even angles, so they go straight into the scan's cache of
            // points.
            points = const_cast<CSimplePointsMap *>(
                run.steps.back().beams->buildAuxPointsMap<CSimplePointsMap>());
        } else if (kind == "point" && points && std::cin >> x >> y) {
            points->insertPoint(static_cast<float>(x), static_cast<float>(y));
        } else if (kind == "cell" && std::cin >> x >> y) {
            run.occupied.emplace_back(x, y);
        } else if (kind == "post" && std::cin >> x >> y >> a) {
            for (int i = 0; i < samples; i++)
                run.occupied.emplace_back(x + a * std::cos(i), y + a * std::sin(i));
        } else if (kind == "wall" && std::cin >> x >> y >> a >> b) {
            for (int i = 0; i <= samples; i++)
                run.occupied.emplace_back(x + (a - x) * i / samples, y + (b - y) * i / samples);
        }
    }
    return run;
}

// `shift` moves the world so that its first wall, or its grid's cells, lie in the middles of these
// cells.
COccupancyGridMap2D::Ptr makeGrid(const Run &run, const Settings &settings, CPose2D &shift)
{
    mrpt::math::TPoint2D low = run.occupied[0];
    mrpt::math::TPoint2D high = low;
    for (const auto &point : run.occupied) {
        low = {std::min(low.x, point.x), std::min(low.y, point.y)};
        high = {std::max(high.x, point.x), std::max(high.y, point.y)};
    }
    shift = {settings.cell / 2 - low.x, settings.cell / 2 - low.y, 0};
    auto grid = COccupancyGridMap2D::Create(-1.F, high.x - low.x + 1, -1.F, high.y - low.y + 1,
                                            settings.cell);
    grid->fill(1);
    grid->likelihoodOptions.likelihoodMethod = COccupancyGridMap2D::lmLikelihoodField_Thrun;
    grid->likelihoodOptions.LF_stdHit = static_cast<float>(settings.hitSigma);
    grid->likelihoodOptions.LF_decimation = 1;
    for (const auto &point : run.occupied)
        grid->setCell(grid->x2idx(point.x + shift.x()), grid->y2idx(point.y + shift.y()), 0);
    return grid;
}

mrpt::obs::CActionCollection actionsFor(const CPose2D &motion, const Settings &settings)
{
    mrpt::obs::CActionRobotMovement2D movement;
    mrpt::obs::CActionRobotMovement2D::TMotionModelOptions model;
    model.modelSelection = mrpt::obs::CActionRobotMovement2D::mmGaussian;
    model.gaussianModel.a1 = model.gaussianModel.a4 = settings.noise;
    model.gaussianModel.a2 = settings.noise / 20;
    model.gaussianModel.a3 = 3 * settings.noise;
    model.gaussianModel.minStdXY = model.gaussianModel.minStdPHI = settings.leastNoise;
    movement.computeFromOdometry(motion, model);
    mrpt::obs::CActionCollection actions;
    actions.insert(movement);
    return actions;
}

void localize(const Run &run, const Settings &settings)
{
    CPose2D shift;
    mrpt::slam::CMonteCarloLocalization2D belief(settings.particles);
    belief.options.metricMap = makeGrid(run, settings, shift);
    mrpt::bayes::CParticleFilter filter;
    for (int pass = 1; pass <= settings.passes; pass++) {
        CPose2D pose = shift + run.start;
        CPose2D odometry;
        std::vector<double> errors;
        double scans = 0;
        mrpt::random::getRandomGenerator().randomize(1);
        belief.resetDeterministic(pose.asTPose(), settings.particles);
        const std::clock_t began = std::clock();
        for (const Step &step : run.steps) {
            if (!step.beams) {
                errors.push_back(
                    (pose + (step.odometry - odometry)).distanceTo(shift + step.truth));
                continue;
            }
            const auto actions = actionsFor(step.odometry - odometry, settings);
            mrpt::obs::CSensoryFrame frame;
            frame.insert(step.beams);
            filter.executeOn(belief, &actions, &frame);
            pose = belief.getMeanVal();
            odometry = step.odometry;
            scans++;
        }
        if (pass == settings.passes)
            std::cout << "{\"cost\":"
                      << static_cast<double>(std::clock() - began) / CLOCKS_PER_SEC / scans
                      << ",\"rmse\":"
                      << std::sqrt(
                             std::inner_product(errors.begin(), errors.end(), errors.begin(), 0.0) /
                             static_cast<double>(errors.size()))
                      << ",\"worst\":" << *std::max_element(errors.begin(), errors.end()) << "}\n";
    }
}
} // namespace

int main(int argc, char **argv)
{
    if (argc != 7)
        return 2;
    localize(readRun(), {std::stod(argv[1]), std::stoi(argv[2]), std::stod(argv[3]),
                         std::stod(argv[4]), std::stod(argv[5]), std::stoi(argv[6])});
    return 0;
}
