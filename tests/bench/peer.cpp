// MRPT's Monte-Carlo localizer on what `bench export` prints: peer PARTICLES HIT_SIGMA MOTION_NOISE
#include <mrpt/bayes/CParticleFilter.h>
#include <mrpt/maps/COccupancyGridMap2D.h>
#include <mrpt/maps/CSimplePointsMap.h>
#include <mrpt/obs/CActionCollection.h>
#include <mrpt/obs/CActionRobotMovement2D.h>
#include <mrpt/obs/CObservation2DRangeScan.h>
#include <mrpt/obs/CSensoryFrame.h>
#include <mrpt/random.h>
#include <mrpt/slam/CMonteCarloLocalization2D.h>

#include <cmath>
#include <ctime>
#include <iostream>
#include <string>
#include <vector>

namespace
{
using mrpt::maps::COccupancyGridMap2D;
using mrpt::maps::CSimplePointsMap;
using mrpt::obs::CObservation2DRangeScan;
using mrpt::poses::CPose2D;

const float cell = 0.01F;

struct Scan {
    CPose2D odometry, truth;
    CObservation2DRangeScan::Ptr beams;
    CSimplePointsMap *points;
};

Scan readScan()
{
    double at[6];
    for (double &value : at)
        std::cin >> value;
    auto beams = CObservation2DRangeScan::Create();
    // De-skewed points have no even angles, so they go straight into the scan's cache of points.
    auto *points = const_cast<CSimplePointsMap *>(beams->buildAuxPointsMap<CSimplePointsMap>());
    return {{at[0], at[1], at[2]}, {at[3], at[4], at[5]}, beams, points};
}

// The world is moved by half a cell, so that the hall's walls run through the middles of cells.
void occupy(COccupancyGridMap2D &grid, double x, double y)
{
    grid.setCell(grid.x2idx(x + cell / 2), grid.y2idx(y + cell / 2), 0);
}

std::vector<Scan> readInput(COccupancyGridMap2D &grid)
{
    const int steps = 4000;
    std::vector<Scan> scans;
    double x = 0;
    double y = 0;
    double a = 0;
    double b = 0;
    for (std::string kind; std::cin >> kind;) {
        if (kind == "scan") {
            scans.push_back(readScan());
        } else if (kind == "point" && std::cin >> x >> y) {
            scans.back().points->insertPoint(static_cast<float>(x), static_cast<float>(y));
        } else if (kind == "post" && std::cin >> x >> y >> a) {
            for (int i = 0; i < steps; i++)
                occupy(grid, x + a * std::cos(i), y + a * std::sin(i));
        } else if (kind == "wall" && std::cin >> x >> y >> a >> b) {
            for (int i = 0; i <= steps; i++)
                occupy(grid, x + (a - x) * i / steps, y + (b - y) * i / steps);
        }
    }
    return scans;
}

mrpt::obs::CActionCollection motionBetween(const Scan &from, const Scan &to, double noise)
{
    mrpt::obs::CActionRobotMovement2D movement;
    mrpt::obs::CActionRobotMovement2D::TMotionModelOptions model;
    model.modelSelection = mrpt::obs::CActionRobotMovement2D::mmGaussian;
    model.gaussianModel.a1 = model.gaussianModel.a4 = noise;
    model.gaussianModel.a2 = noise / 20;
    model.gaussianModel.a3 = 3 * noise;
    model.gaussianModel.minStdXY = model.gaussianModel.minStdPHI = 0.002;
    movement.computeFromOdometry(to.odometry - from.odometry, model);
    mrpt::obs::CActionCollection actions;
    actions.insert(movement);
    return actions;
}

void localize(int particles, float hitSigma, double noise)
{
    auto grid = COccupancyGridMap2D::Create(-1.F, 9.F, -1.F, 7.F, cell);
    const CPose2D shift(cell / 2, cell / 2, 0);
    grid->fill(1);
    grid->likelihoodOptions.likelihoodMethod = COccupancyGridMap2D::lmLikelihoodField_Thrun;
    grid->likelihoodOptions.LF_stdHit = hitSigma;
    grid->likelihoodOptions.LF_decimation = 1;
    const std::vector<Scan> scans = readInput(*grid);

    mrpt::random::getRandomGenerator().randomize(1);
    mrpt::slam::CMonteCarloLocalization2D belief(particles);
    belief.options.metricMap = grid;
    mrpt::bayes::CParticleFilter filter;
    double squares = 0;
    std::clock_t began = 0;
    // The first pass fills the field's cache, which AMCL computes before it starts.
    for (int pass = 0; pass < 2; pass++) {
        belief.resetDeterministic((shift + scans[0].truth).asTPose(), particles);
        squares = 0;
        began = std::clock();
        for (size_t i = 1; i < scans.size(); i++) {
            const auto actions = motionBetween(scans[i - 1], scans[i], noise);
            mrpt::obs::CSensoryFrame frame;
            frame.insert(scans[i].beams);
            filter.executeOn(belief, &actions, &frame);
            squares += std::pow(belief.getMeanVal().distanceTo(shift + scans[i].truth), 2);
        }
    }
    const auto count = static_cast<double>(scans.size() - 1);
    std::cout << "{\"cost\":" << static_cast<double>(std::clock() - began) / CLOCKS_PER_SEC / count
              << ",\"rmse\":" << std::sqrt(squares / count) << "}\n";
}
} // namespace

int main(int argc, char **argv)
{
    if (argc != 4)
        return 2;
    localize(std::stoi(argv[1]), std::stof(argv[2]), std::stod(argv[3]));
    return 0;
}
