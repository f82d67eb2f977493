//! Generated code survives strict lints, shadowed names and a renamed dependency.

#![deny(clippy::pedantic, clippy::nursery, unused_qualifications, unreachable_code, trivial_casts)]

mod shadowed {
    #![no_implicit_prelude]
    #![allow(non_camel_case_types, unused_macros)]

    use ::qv as renamed;

    struct Option;
    struct Some;
    struct None;
    struct Ok;
    struct Err;
    struct Result;
    struct Vec;
    struct Box;
    struct Default;
    struct Sized;
    struct bool;
    struct str;
    struct usize;
    struct u64;
    mod core {}
    mod std {}
    mod qv {}
    macro_rules! vec (() => {});
    macro_rules! panic (() => {});

    #[derive(renamed::Verified)]
    #[qv(crate = renamed)]
    #[invariant(__d + __m == sum(__item, |__meter| __meter * __k) && default(__w, 1) > 0 && __key == "Ok", name = "sum")]
    pub struct Hostile {
        #[qv(minimum = 1)]
        __d: u8,
        __m: u8,
        #[serde(default)]
        __k: u8,
        __w: ::std::option::Option<u8>,
        __item: ::std::vec::Vec<u8>,
        __key: Variant,
        #[serde(flatten)]
        __position: Tagged,
    }

    #[renamed::invariants(crate = renamed)]
    impl Hostile {
        #[invariant(at = __d)]
        const fn __visit(&self) -> ::std::primitive::bool {
            self.__d < 9
        }
    }

    #[derive(renamed::Verified)]
    #[qv(crate = "renamed")]
    enum Variant {
        Ok,
        None,
    }

    #[derive(renamed::Verified)]
    #[qv(crate = renamed)]
    #[serde(tag = "t", content = "c")]
    enum Tagged {
        Some(u8, u8),
        Err { __field1: Private },
    }

    #[derive(renamed::Verified)]
    #[qv(crate = renamed)]
    struct Private(u8);

    /// A public newtype may wrap a private type.
    #[derive(renamed::Verified)]
    #[qv(crate = renamed)]
    pub struct Public(Private);
}

#[test]
fn hostile_names_change_nothing() {
    let json = |d: u8| {
        format!(r#"{{"__d":{d},"__m":1,"__k":2,"__item":[2],"__key":"Ok","t":"Some","c":[1,2]}}"#)
    };
    crate::support::accepts::<shadowed::Hostile>(&json(3));
    crate::support::typed_rejects::<shadowed::Hostile>(
        &json(9),
        &["$ invariant", "$.__d invariant"],
    );
}

/// The derive allows none of these lints, because a user may forbid them.
#[forbid(missing_debug_implementations, non_camel_case_types, private_interfaces)]
mod forbidden_lints {
    macro_rules! boxed {
        () => { Box<Self> };
    }

    #[derive(Debug, qv::Verified)]
    #[serde(rename_all = "snake_case")]
    pub enum Mode {
        VeryFast,
    }

    #[derive(Debug, qv::Verified)]
    struct Private(u8);

    #[derive(Debug, qv::Verified)]
    enum Tree {
        Node { next: boxed!(), mode: Mode, own: Private },
        Leaf,
    }

    #[test]
    fn an_enum_still_derives() {
        let json = r#"{"Node": {"next": "Leaf", "mode": "very_fast", "own": 1}}"#;
        assert!(<Tree as qv::Verified>::is_valid(json));
    }
}
