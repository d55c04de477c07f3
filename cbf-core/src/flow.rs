//! The validated step, which the large filter and the prover share.
//!
//! A guess at each variable's rate spans a set of states that can be reached within the step. If the true rates on all of that set
//! lie strictly within the guesses, then no solution can reach its edge, and so none leaves it. That is Picard's argument.

/// Some moving variables in affine forms, with a guess at how each moves.
pub trait Guesses {
    /// How many there are.
    fn count(&self) -> usize;

    /// Encloses every rate on the set that the guesses span. It tells whether to go on.
    fn enclose_rates(&mut self) -> bool;

    /// Whether that enclosure of one rate lies in the interior of its guess.
    fn is_surrounded(&self, variable: usize) -> bool;

    /// Replaces a guess. Any will do.
    fn guess_again(&mut self, variable: usize, round: usize);
}

/// Tells whether guesses were found within `rounds` that hold every solution. The rates were then last enclosed on their set.
#[inline(always)]
pub fn validate(flow: &mut impl Guesses, rounds: usize) -> bool {
    for round in 0..rounds {
        if !flow.enclose_rates() {
            return false;
        }
        let mut is_valid = true;
        for variable in 0..flow.count() {
            if !flow.is_surrounded(variable) {
                flow.guess_again(variable, round);
                is_valid = false;
            }
        }
        if is_valid {
            return true;
        }
    }
    false
}
