mod cart {
    include!(concat!(env!("OUT_DIR"), "/cart.rs"));
}

fn main() {
    let outcome = cart::Cart::filter(&[0.6, 0.5], &[1.0]);
    println!("{}: apply {:.3}", outcome.status, outcome.input[0]);
}
