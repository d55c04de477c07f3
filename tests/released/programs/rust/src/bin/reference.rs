fn main() {
    use cbf_reference::{Orders, Reference};

    #[cbf_macros::safety_system(state = [p, v], input = [u in -1..=1], dynamics = [v, u], h = 1 - p^2, gamma = 2, period = 0.01)]
    struct Cart;

    let mut orders = Orders::default();
    orders.taylor = 3;
    let reference = Reference::<Cart, 2, 1, 1>::new(orders).unwrap();
    let outcome = reference.filter(&[0.6, 0.3], &[1.0], &());
    assert!(outcome.status == cbf_runtime::Status::Certified && reference.phi(&[0.6, 0.3], &())[0] < 0.0);
}
