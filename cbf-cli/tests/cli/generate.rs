//! `cbf generate`.

use std::path::Path;

use crate::{CART, Desk, shipped};

#[test]
fn check_finds_stale_output_and_writes_nothing() {
    let desk = Desk::with(&[("cart.cbf", CART)]);
    let command = "generate cart.cbf --target c --out lib";
    desk.cbf(&format!("{command} --check")).expect(1, &["stale: lib/cart.h"]);
    assert_eq!(desk.contents(".").len(), 1);
    desk.cbf(command).expect(0, &[]);
    desk.cbf(&format!("{command} --check")).expect(0, &["up to date"]);
    let header = desk.read("lib/cart.h");
    for changed in ["", &header[..header.len() - 1], &format!("{header}\n"), &header.replace("#endif", "#ENDIF")] {
        desk.write("lib/cart.h", changed);
        desk.cbf(&format!("{command} --check")).expect(1, &["stale: lib/cart.h"]);
    }
    desk.write("lib/cart.h", &header);
    desk.write("cart.cbf", &CART.replace("gamma = 2", "gamma = 3"));
    desk.cbf(&format!("{command} --check")).expect(1, &["stale: lib/src/filter.rs"]);
    desk.cbf(command).expect(0, &[]);
    desk.cbf(&format!("{command} --check")).expect(0, &[]);
}

#[test]
fn a_mistake_shows_its_line_and_leaves_earlier_output_whole() {
    let desk = Desk::with(&[("cart.cbf", CART)]);
    desk.cbf("generate cart.cbf --target c --out lib").expect(0, &[]);
    let before = desk.contents("lib");
    desk.write("cart.cbf", &CART.replace("1 - p", "1 - q"));
    desk.cbf("generate cart.cbf --target c --out lib").expect(2, &["cart.cbf:4:9", "h = 1 - q", "unknown name `q`"]);
    desk.cbf("generate absent.cbf --target c --out lib").expect(2, &["cannot read absent.cbf"]);
    assert_eq!(desk.contents("lib"), before);
}

#[test]
fn files_of_others_and_edits_are_only_overwritten_on_request() {
    let desk = Desk::with(&[("cart.cbf", CART), ("lib/Cargo.toml", "mine"), ("lib/notes", "mine")]);
    desk.cbf("generate cart.cbf --target c --out lib").expect(2, &["lib/Cargo.toml", "--force"]);
    assert_eq!(desk.contents("lib").len(), 2);
    desk.cbf("generate cart.cbf --target c --out lib --force").expect(0, &[]);
    desk.write("lib/cart.h", "edited");
    desk.cbf("generate cart.cbf --target c --out lib").expect(2, &["lib/cart.h"]);
    assert_eq!([desk.read("lib/cart.h"), desk.read("lib/notes")], ["edited", "mine"]);
}

#[test]
fn a_folder_in_the_way_changes_nothing() {
    let desk = Desk::with(&[("cart.cbf", CART), ("lib/src/lib.rs/mine", "mine")]);
    desk.cbf("generate cart.cbf --target c --out lib --force").expect(2, &["lib/src/lib.rs"]);
    assert_eq!(desk.contents("lib").len(), 1);
}

#[test]
fn an_attribute_gives_the_same_code_as_a_model_file() {
    let source = format!(
        "// é\nmod inner {{\n#[cbf_macros::safety_system(\n{CART})]\n#[derive(Debug)]\npub(crate) struct SlowCart;\n}}\n"
    );
    let desk = Desk::with(&[
        ("slow_cart.cbf", CART),
        ("slow_cart.rs", &source),
        ("two.rs", &(source.clone() + &source.replace("Slow", "Fast"))),
    ]);
    desk.cbf("generate slow_cart.cbf --target rust --out a").expect(0, &[]);
    desk.cbf("generate slow_cart.rs --target rust --out b").expect(0, &[]);
    desk.cbf("generate two.rs --target rust --out c").expect(2, &["SlowCart, FastCart", "--system"]);
    desk.cbf("generate two.rs --system SlowCart --target rust --out c").expect(0, &[]);
    assert!(desk.contents("a") == desk.contents("b") && desk.contents("a") == desk.contents("c"));
    desk.cbf("generate slow_cart.rs --target rust --out . --force").expect(2, &["would overwrite the model"]);
    desk.write("slow_cart.rs", &source.replace("1 - p", "1 - q"));
    desk.cbf("generate slow_cart.rs --target rust --out b").expect(2, &["slow_cart.rs:7:9"]);
}

#[test]
fn a_files_name_stays_text_or_is_refused() {
    let desk = Desk::with(&[("3d\"*.cbf", CART)]);
    desk.cbf("generate 3d\"*.cbf --target c --out lib").expect(0, &["model_3d.h"]);
    let clashes = [
        ("limits", "<limits.h>"),
        ("Float", "<float.h>"),
        ("unistd", "<unistd.h>"),
        ("stdc-predef", "header"),
        ("m", "libm"),
        ("gcc_s", "libgcc_s"),
        ("core", "Rust"),
        ("class", "keyword"),
    ];
    for (name, reason) in clashes {
        desk.write(&format!("{name}.cbf"), CART);
        desk.cbf(&format!("generate {name}.cbf --target c --out other")).expect(2, &[reason, "rename the model"]);
    }
    assert!(!desk.0.path().join("other").exists());
    desk.cbf("generate limits.cbf --target rust --out other").expect(0, &[]);
}

#[test]
fn the_python_module_hides_none_of_pythons_own() {
    let desk = Desk::with(&[("platform.cbf", CART)]);
    for folder in ["platform", "platform_"] {
        desk.cbf(&format!("generate platform.cbf --target c --out {folder}")).expect(0, &["platform.h", "`platform_`"]);
    }
    let modules = desk.contents("platform").into_keys().filter(|path| path.extension().is_some_and(|own| own == "py"));
    assert!(modules.eq([Path::new("platform_.py")]));
    assert!(desk.read("platform/README.md").contains("`import platform_`"));
    assert!(desk.read("platform_/__init__.py").contains("from .platform_ import *"));
}

#[test]
fn the_crazyflies_files_hide_none_of_the_firmwares() {
    let model = shipped("firmware/crazyflie/paper_box");
    let desk = Desk::with(&[("controller.cbf", &model), ("freertos.cbf", &model), ("motors.cbf", &model)]);
    for name in ["controller", "freertos"] {
        desk.cbf(&format!("generate {name}.cbf --target crazyflie --out app")).expect(2, &["firmware's header"]);
    }
    // So motors.h need not be copied into the firmware, which has one of its own.
    desk.cbf("generate motors.cbf --target crazyflie --out app").expect(0, &[]);
    assert!(desk.read("app/motors_flight.h").contains(&desk.read("app/motors.h")));
    assert!(
        desk.contents("app").iter().all(|(path, text)| path.ends_with("motors.hpp") || !text.contains("\"motors.h\""))
    );
}

#[test]
fn a_checkout_with_crlf_is_neither_stale_nor_edited() {
    let desk = Desk::with(&[("cart.cbf", CART)]);
    let check_out = |folder| {
        for (path, text) in desk.contents(folder) {
            desk.write(&format!("{folder}/{}", path.display()), &text.replace("\r\n", "\n").replace('\n', "\r\n"));
        }
    };
    let command = "generate cart.cbf --target c --out cart";
    desk.cbf(command).expect(0, &[]);
    desk.cbf("simulate cart.cbf --out report --budget 0 --duration 1").expect(0, &[]);
    check_out(".");
    let before = desk.contents("cart");
    desk.cbf(&format!("{command} --check")).expect(0, &["up to date"]);
    desk.cbf(command).expect(0, &[]);
    assert_eq!(desk.contents("cart"), before);

    desk.write("cart.cbf", &CART.replace("gamma = 2", "gamma = 3"));
    desk.cbf(&format!("{command} --check")).expect(1, &["stale: cart/cart.h"]);
    desk.cbf("simulate cart.cbf --out report --budget 0 --duration 1").expect(0, &[]);
    desk.cbf(command).expect(0, &[]);
    desk.cbf(&format!("{command} --check")).expect(0, &[]);

    check_out("cart");
    let header = desk.read("cart/cart.h");
    for edited in
        [header.replace("#endif", "#end\rif"), header.replace('\n', ""), header.clone() + "\r", header + "\r\n"]
    {
        desk.write("cart/cart.h", &edited);
        desk.cbf(&format!("{command} --check")).expect(1, &["stale: cart/cart.h"]);
        desk.cbf(command).expect(2, &["cart/cart.h", "edited since"]);
    }
}

#[test]
fn a_manifest_of_the_release_is_recognised() {
    // The hashes are FNV-1a's published values for these two texts.
    let manifest = "85944171f73967e8 cart.h\naf63dc4c8601ec8c runtime/src/gone.rs\n";
    let earlier =
        [("lib/.cart.library.manifest", manifest), ("lib/cart.h", "foobar"), ("lib/runtime/src/gone.rs", "a")];
    let desk = Desk::with(&earlier);
    desk.write("cart.cbf", CART);
    desk.cbf("generate cart.cbf --target c --out lib").expect(0, &[]);
    assert!(desk.read("lib/cart.h").contains("cart_filter") && !desk.0.path().join(earlier[2].0).exists());
}

#[test]
fn the_crazyflie_takes_only_models_that_fit() {
    let model = shipped("firmware/crazyflie/paper_box");
    let desk = Desk::with(&[("cart.cbf", CART), ("fence.cbf", &model)]);
    desk.cbf("generate cart.cbf --target crazyflie --out app")
        .expect(2, &["precision = f32", "has 1 input", "has 2 states"]);
    desk.cbf("generate fence.cbf --target crazyflie --out app").expect(0, &[]);
    assert!(desk.read("app/fence_controller.c").contains("PARAM_ADD(PARAM_FLOAT, x_max, &options.parameters.x_max)"));
    let misfits = [
        ("period = 0.01", "period = 0.005", "holds each input for 0.01 s"),
        ("[vx, vy, vz, ux", "[vy, vx, vz, ux", "does not fit its place"),
        ("x_max", "the_eastern_wall_position", "up to 16 characters"),
    ];
    for (from, to, reason) in misfits {
        desk.write("fence.cbf", &model.replace(from, to));
        desk.cbf("generate fence.cbf --target crazyflie --out app").expect(2, &[reason]);
    }
    desk.cbf("generate fence.cbf --target c --out app").expect(0, &[]);
    assert!(
        !desk.contents("app").keys().any(|path| path.ends_with("fence_controller.c")),
        "output that is no longer wanted stays"
    );
}

#[test]
fn a_folder_of_the_modules_name_becomes_a_package_unless_it_is_one() {
    let desk = Desk::with(&[("cart.cbf", CART), ("mine/cart/__init__.py", "mine")]);
    for folder in ["cart", "lib", "mine/cart"] {
        desk.cbf(&format!("generate cart.cbf --target c --out {folder}")).expect(0, &[]);
        desk.cbf(&format!("generate cart.cbf --target c --out {folder} --check")).expect(0, &[]);
    }
    assert!(desk.read("cart/__init__.py").contains("from .cart import *"));
    assert!(!desk.contents("lib").contains_key(Path::new("__init__.py")));
    assert_eq!(desk.read("mine/cart/__init__.py"), "mine");
}

#[test]
fn a_users_own_cmake_file_and_cpp_header_are_left_alone_but_edits_to_ours_are_noticed() {
    let desk = Desk::with(&[("cart.cbf", CART), ("lib/CMakeLists.txt", "mine")]);
    let command = "generate cart.cbf --target c --out lib";
    desk.cbf(command).expect(0, &["lib/CMakeLists.txt is not ours"]);
    desk.cbf(&format!("{command} --check")).expect(0, &[]);
    assert!(desk.read("lib/CMakeLists.txt") == "mine" && desk.read("lib/cart.hpp").contains("class Monitor"));
    desk.write("lib/cart.hpp", "edited");
    desk.cbf(command).expect(2, &["lib/cart.hpp"]);
}
