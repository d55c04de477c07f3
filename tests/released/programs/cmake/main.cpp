#include <cstdio>

#include "cart.hpp"

int main() {
    const cbf::cart::State estimate{0.4, 0.5};
    cbf::cart::Monitor monitor(cbf::cart::admits(estimate));
    const cbf::cart::Outcome outcome = cbf::cart::filter(estimate, {2.0});
    if (!monitor.observe(outcome)) {
        std::puts("The start is not admitted, or the step is not certified.");
        return 1;
    }
    std::printf("Apply %g.\n", outcome.input[0]);
}
