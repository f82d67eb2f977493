//! Walks a Rust value to check it.
//!
//! After decoding, a walk checks only invariants, because the decoder has checked the keywords. A
//! value that was built in Rust is walked twice: first for keywords, and then for invariants.

use std::any::{Any, TypeId};

use crate::decode::{Decoder, Options, Sets};
use crate::describe::encode::{Encoder, Encoding};
use crate::describe::{self, Declared, Describe};
use crate::keyword::{Keywords, find_repeat};
use crate::limits::Meter;
use crate::number::{Number, Undefined};
use crate::rule::function::Eval;
use crate::rule::method::{self, Method, MethodVisitor};
use crate::rule::{Context, Fit, Fitted, Operands, Rule, Sides};
use crate::violation::message::{self, Limit};
use crate::violation::{Segment, Sink};

/// How many nested pointers the keyword pass allows for each level of the nesting limit.
const POINTERS_PER_LEVEL: usize = 4;

/// Selects what a walk checks. The walk is compiled separately for each pass, so that no pass pays
/// for the checks of another.
pub trait Pass {
    /// Whether the walk checks keywords. If not, it checks invariants.
    const KEYWORDS: bool = false;
    /// Whether invariants may have been added or removed at run time.
    const CHANGES: bool = false;
}

/// Checks keywords and the nesting limit.
pub enum KeywordPass {}

/// Checks the invariants that the types declare.
pub enum DeclaredPass {}

/// Checks invariants, taking account of those that were added or removed at run time.
pub enum ChangedPass {}

impl Pass for KeywordPass {
    const KEYWORDS: bool = true;
}

impl Pass for DeclaredPass {}

impl Pass for ChangedPass {
    const CHANGES: bool = true;
}

/// What the derive generates for a rule, apart from the code that evaluates it.
#[derive(Clone, Copy)]
pub struct CompiledRule<'r> {
    pub declared: &'static Declared,
    /// Describes the type that declares the rule.
    pub owner: Describe,
    pub is_warning: bool,
    /// Converts the context to the type that the rule reads.
    pub fit: for<'c> fn(Option<&Context<'c>>) -> Fit<'c>,
    /// Encodes the fields that the rule reads, to explain a failure.
    pub operands: &'r dyn Fn(&mut Encoder<'_>),
}

impl CompiledRule<'_> {
    fn resolve(self) -> &'static Rule {
        describe::resolve(self.declared, self.owner)
    }
}

/// The state of one walk over a value.
pub struct Walker<'w> {
    pub(crate) sink: &'w mut Sink,
    meter: &'w Meter,
    options: Options<'w>,
    /// If the value was decoded, the arrays that its sets came from and the options that they were
    /// decoded with.
    pub(crate) sets: Option<(&'w Sets<'w>, &'w Options<'w>)>,
    /// How many arrays and objects enclose the current value. Only the keyword pass counts them.
    depth: usize,
    /// How many pointers enclose the current value. Only the keyword pass counts them.
    pointers: usize,
}

impl<'w> Walker<'w> {
    #[inline]
    pub(crate) fn new(sink: &'w mut Sink, meter: &'w Meter, options: Options<'w>) -> Self {
        Walker { sink, meter, options, sets: None, depth: 0, pointers: 0 }
    }

    /// Creates a walker for a value that `decoder` has just read.
    #[inline]
    pub(crate) fn after(decoder: &'w mut Decoder<'_>) -> Self {
        let sets = Some((&decoder.sets, &decoder.options));
        Walker { sets, ..Walker::new(&mut decoder.json.sink, &decoder.meter, decoder.options) }
    }

    /// Walks the part of the value that is under `key` in JSON.
    #[inline]
    pub fn field<P: Pass>(&mut self, key: &str, walk: impl FnOnce(&mut Self)) {
        self.child::<P>(|| key.into(), walk);
    }

    /// Walks a field like [`Walker::field`]. It takes no closure, so fields of one type share its
    /// code.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn member<P: Pass, T>(
        &mut self,
        key: &str,
        value: &T,
        walk: fn(&T, &mut Walker<'_>, &Keywords),
        keywords: &Keywords,
    ) {
        self.field::<P>(key, |walker| walk(value, walker, keywords));
    }

    /// Walks a part of the value that is an element of an array.
    #[inline]
    pub fn element<P: Pass>(&mut self, index: usize, walk: impl FnOnce(&mut Self)) {
        self.child::<P>(|| Segment::Index(index), walk);
    }

    /// Walks a part of the value, and prepends `segment` to the paths of its violations.
    ///
    /// A value built in Rust may be nested to any depth. The keyword pass runs first and enforces
    /// the limit, so the other passes need not track the depth.
    #[inline]
    pub(crate) fn child<'s, P: Pass>(
        &mut self,
        segment: impl FnOnce() -> Segment<'s>,
        walk: impl FnOnce(&mut Self),
    ) {
        if P::KEYWORDS && self.depth >= self.options.limits.nesting {
            self.halt_too_deep();
            return;
        }
        let mark = self.sink.mark();
        if P::KEYWORDS {
            self.depth += 1;
        }
        walk(self);
        if P::KEYWORDS {
            self.depth -= 1;
        }
        self.sink.enclose(mark, segment);
    }

    /// Walks the target of a `Box` or another pointer. A pointer deepens the recursion without
    /// adding to the path, so pointers have a limit of their own.
    #[inline]
    pub(crate) fn pointee<P: Pass>(&mut self, walk: impl FnOnce(&mut Self)) {
        if P::KEYWORDS && self.pointers / POINTERS_PER_LEVEL > self.options.limits.nesting {
            self.halt_too_deep();
            return;
        }
        if P::KEYWORDS {
            self.pointers += 1;
        }
        walk(self);
        if P::KEYWORDS {
            self.pointers -= 1;
        }
    }

    #[cold]
    fn halt_too_deep(&mut self) {
        self.sink.halt(|| message::limit(Limit::Nesting, self.options.limits));
    }

    pub(crate) fn number(&mut self, keywords: &Keywords, value: &Number) {
        keywords.check_number(value, None, value, self.sink, Sink::IN_ORDER);
    }

    /// Checks `uniqueItems` on the array that `encode` writes.
    pub(crate) fn unique(&mut self, encode: &dyn Fn(&mut Encoder<'_>)) {
        if self.sink.is_halted() {
            return;
        }
        match find_repeat(Encoding::Whole.to_tape(encode).root(), self.meter) {
            Ok(None) => {}
            Ok(Some(repeat)) => self.sink.error(Sink::IN_ORDER, || repeat.violation()),
            Err(_) => self.sink.halt(|| message::limit(Limit::Work, self.options.limits)),
        }
    }

    /// Whether this pass skips the invariant of `T` with the given name. The keyword pass skips
    /// them all, and [`ChangedPass`] skips those that were removed.
    #[inline]
    fn is_disabled<P: Pass, T: Any>(&self, name: impl FnOnce() -> &'static str) -> bool {
        if P::KEYWORDS {
            return true;
        }
        if !P::CHANGES {
            return false;
        }
        let change = self.options.changes.of_type(TypeId::of::<T>());
        change.is_some_and(|change| change.removes(name()))
    }

    /// Checks a rule of `T` whose verdict needs no context.
    #[inline]
    pub fn rule<P: Pass, T: Any>(
        &mut self,
        rule: CompiledRule<'_>,
        holds: impl FnOnce(&Meter, &Sides) -> Eval<bool>,
    ) {
        if !self.is_disabled::<P, T>(|| rule.resolve().name()) {
            let sides = Sides::new();
            let outcome = self.meter.for_rule(rule.is_warning, |meter| holds(meter, &sides));
            if outcome != Ok(true) {
                self.report(rule, outcome.err(), sides.get());
            }
        }
    }

    /// Checks a rule of `T` that reads its context, a `C`.
    pub fn rule_with_context<P: Pass, T: Any, C: Any>(
        &mut self,
        rule: CompiledRule<'_>,
        holds: impl FnOnce(&Meter, &Sides, &C, &Fitted<'_>) -> Eval<bool>,
    ) {
        if self.is_disabled::<P, T>(|| rule.resolve().name()) {
            return;
        }
        let sides = Sides::new();
        let outcome = (rule.fit)(self.options.context).and_then(|fitted| {
            let context = fitted.get()?;
            Ok(self.meter.for_rule(rule.is_warning, |meter| holds(meter, &sides, context, &fitted)))
        });
        match outcome {
            Ok(Ok(true)) => {}
            Ok(outcome) => self.report(rule, outcome.err(), sides.get()),
            Err(cause) => rule.resolve().report_invalid_context(&cause, self.sink),
        }
    }

    /// Reports a rule that did not hold. `undefined` is the cause, if it could not be evaluated.
    /// `sides` are the numbers that it compared, if it is a comparison.
    #[cold]
    fn report(
        &mut self,
        rule: CompiledRule<'_>,
        undefined: Option<Undefined>,
        sides: Option<[Number; 2]>,
    ) {
        if let (None, Some(sides)) = (undefined, sides)
            && rule.resolve().report_comparison(sides, self.sink)
        {
            return;
        }
        let Options { context, limits, .. } = self.options;
        let encoding = match self.sets {
            Some((sets, options)) => Encoding::AsRead(sets, options),
            None => Encoding::Whole,
        };
        let encode = || encoding.to_tape(rule.operands);
        let operands = Operands::ToEncode(&encode);
        let fit = || (rule.fit)(context);
        rule.resolve().report(undefined, operands, &fit, self.meter, self.sink, limits);
    }

    /// Runs the `#[invariant]` methods of a value, then the closures that were added to its type.
    #[inline]
    pub fn methods<P: Pass, T: Any, R>(
        &mut self,
        value: &T,
        owner: Describe,
        methods: impl FnOnce(MethodVisitor<'_, T>) -> R,
    ) {
        if P::KEYWORDS {
            return;
        }
        methods(&mut |method, check| {
            if !self.is_disabled::<P, T>(|| method.name) {
                let Method { name, doc, at, is_warning } = method;
                let at = || describe::json_keys(owner, at);
                method::run(name, doc, is_warning, &at, self.sink, &|| {
                    check(value, self.options.context)
                });
            }
        });
        if P::CHANGES
            && let Some(change) = self.options.changes.of_type(TypeId::of::<T>())
        {
            for added in &change.added {
                added.run(value, self.sink);
            }
        }
    }
}
