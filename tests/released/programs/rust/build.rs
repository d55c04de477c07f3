fn main() -> Result<(), cbf_codegen::Error> {
    cbf_codegen::generate("models/cart.cbf")
}
