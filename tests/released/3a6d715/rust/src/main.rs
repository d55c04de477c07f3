//! Calls each filter of the library.

use stranger::inner::{Pendulum, PendulumParameters};

fn main() {
    let outcome = stranger::Cart::filter(&[0.6, 0.5], &[1.0]);
    assert!(outcome.status == cbf_runtime::Status::Certified && outcome.input[0] < -0.4);
    assert_eq!(stranger::generated::Cart::filter(&[0.6, 0.5], &[1.0]), outcome);
    assert!((stranger::slowed(0.75) - 0.25 / 1.01).abs() < 1e-9);
    assert!(Pendulum::admits(&[0.0, 0.0], &PendulumParameters { r#type: 0.5, L: 1.0 }));
}
