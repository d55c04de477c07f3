// Calls the C++ headers of several filters in one program, and holds them to the C functions.
#include <cassert>
#include <cmath>

#include "awkward-names.hpp"
#include "berth.hpp"
#include "cart.hpp"
#include "crowd.hpp"
#include "far.hpp"
#include "remembering.hpp"

static void a_cart_is_filtered_and_monitored() {
    namespace cart = cbf::cart;
    const cart::State estimate{{0.6, 0.5}};
    const cart::Input nominal{{1}};
    cart_outcome plain;
    cart_filter(estimate.data(), nominal.data(), &plain);
    const cart::Outcome outcome = cart::filter(estimate, nominal);
    assert(outcome.status == cart::Status::Certified && outcome.active[0] && !outcome.outside);
    assert(outcome.input[0] == plain.input[0] && outcome.slack[0] == plain.slack[0]);
    assert(cart::barriers({{0.75, 0}})[0] == 0.25);
    assert(cart::filter({{NAN, 0}}, nominal).status == cart::Status::InvalidInput);

    cart::Settings noisy = cart::declared_settings();
    noisy.state_error = 0.2;
    assert(cart::admits(estimate) && !cart::admits(estimate, noisy));
    assert(cart::filter(estimate, nominal, noisy).status == cart::Status::SafeForPeriod);

    cart::Monitor monitor(cart::admits(estimate));
    assert(monitor.observe(outcome) && monitor.is_unbroken());
    const cart::Outcome beyond = cart::filter({{1.1, -1}}, nominal);
    assert(beyond.status == cart::Status::Certified && beyond.outside && !monitor.observe(beyond));
    assert(!monitor.observe(outcome) && monitor.certified_steps() == 1 && !cart::Monitor(false).observe(outcome));
}

static void parameters_reach_their_places() {
    namespace far = cbf::far;
    far::Parameters parameters{};
    parameters.end = 10;
    parameters.walls = {{{{20}}, {{30}}}};
    parameters.walls_count = 2;
    const far::Barriers h = far::barriers({{4}}, parameters);
    assert(h[1] == 6 && h[2] == 16 && h[3] == 26 && far::admits({{4}}, parameters));
    assert(!far::admits({{11}}, parameters, far::declared_settings()));
    assert(far::filter({{9.5f}}, {{1}}, parameters).input[0] < 0.5f);
    parameters.walls_count = 3;
    assert(far::filter({{4}}, {{0}}, parameters, far::declared_settings()).status == far::Status::InvalidInput);
}

static void a_run_tells_what_it_has_proved() {
    namespace cart = cbf::cart;
    cart::Run run = cart::run();
    assert(!run.is_proved() && run.lapse() == cart::Lapse::NotStarted);
    assert(run.filter({{0.6, 0.5}}, {{1}}).input == cart::filter({{0.6, 0.5}}, {{1}}).input && run.is_proved());
    assert(run.filter({{1.1, -1}}, {{1}}, cart::declared_settings()).outside && run.lapse() == cart::Lapse::Outside);
    run.interrupt({{0}});
    assert(run.lapse() == cart::Lapse::Interrupted && run.breaks() == 1 && run.jumps() == 0);
}

static void a_manoeuvre_tells_when_the_backup_acts() {
    assert(!cbf::berth::run().filter({{-5, 0}}, {{1}}).backup && cbf::berth::run().filter({{-0.1, 1}}, {{1}}).backup);
}

int main() {
    a_manoeuvre_tells_when_the_backup_acts();
    a_run_tells_what_it_has_proved();
    a_cart_is_filtered_and_monitored();
    parameters_reach_their_places();
}
