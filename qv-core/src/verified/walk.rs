//! Walks a Rust value to check its invariants, or the keywords of one that was not decoded.

use std::any::{Any, TypeId};

use crate::decode::{Decoder, Options, Sets};
use crate::describe::encode::{Encoder, Encoding};
use crate::describe::{self, Declared, Describe};
use crate::keyword::{Keywords, find_repeat};
use crate::limits::Meter;
use crate::number::{Number, Undefined};
use crate::rule::function::Eval;
use crate::rule::method::{self, Method, MethodVisitor};
use crate::rule::{Context, Fit, Fitted, Operands, Rule};
use crate::violation::message::{self, Limit};
use crate::violation::{Segment, Sink};

/// What a walk checks. Each is compiled on its own, so none pays for the others.
pub trait Pass {
    /// Keywords if true, invariants if false.
    const KEYWORDS: bool = false;
    /// Whether invariants may have been added or removed.
    const CHANGES: bool = false;
}

pub enum KeywordPass {}
pub enum DeclaredPass {}
pub enum ChangedPass {}

impl Pass for KeywordPass {
    const KEYWORDS: bool = true;
}

impl Pass for DeclaredPass {}

impl Pass for ChangedPass {
    const CHANGES: bool = true;
}

/// What the derive says of a rule, besides the code that judges it.
#[derive(Clone, Copy)]
pub struct CompiledRule<'r> {
    pub declared: &'static Declared,
    pub owner: Describe,
    pub is_warning: bool,
    /// Gives the context as the type that the rule reads it as.
    pub fit: for<'c> fn(Option<&Context<'c>>) -> Fit<'c>,
    /// Writes the fields that it reads, to explain a failure.
    pub operands: &'r dyn Fn(&mut Encoder<'_>),
}

impl CompiledRule<'_> {
    fn resolve(self) -> &'static Rule {
        describe::resolve(self.declared, self.owner)
    }
}

pub struct Walker<'w> {
    pub(crate) sink: &'w mut Sink,
    meter: &'w Meter,
    options: Options<'w>,
    /// Where the sets came from and how they were read, if the value was decoded.
    pub(crate) sets: Option<(&'w Sets<'w>, &'w Options<'w>)>,
    depth: usize,
    pointers: usize,
}

impl<'w> Walker<'w> {
    #[inline]
    pub(crate) fn new(sink: &'w mut Sink, meter: &'w Meter, options: Options<'w>) -> Self {
        Walker { sink, meter, options, sets: None, depth: 0, pointers: 0 }
    }

    /// A walker for a value that `decoder` has just read.
    #[inline]
    pub(crate) fn after(decoder: &'w mut Decoder<'_>) -> Self {
        let sets = Some((&decoder.sets, &decoder.options));
        Walker { sets, ..Walker::new(&mut decoder.json.sink, &decoder.meter, decoder.options) }
    }

    /// Walks a part of the value that stands under a key.
    #[inline]
    pub fn field<P: Pass>(&mut self, key: &str, walk: impl FnOnce(&mut Self)) {
        self.child::<P>(|| key.into(), walk);
    }

    /// Walks a part of the value that is an element of an array.
    #[inline]
    pub fn element<P: Pass>(&mut self, index: usize, walk: impl FnOnce(&mut Self)) {
        self.child::<P>(|| Segment::Index(index), walk);
    }

    /// A value built in Rust may be of any depth. The keyword pass comes first, and bounds it.
    #[inline]
    pub(crate) fn child<'s, P: Pass>(
        &mut self,
        segment: impl FnOnce() -> Segment<'s>,
        walk: impl FnOnce(&mut Self),
    ) {
        if P::KEYWORDS && self.depth >= self.options.limits.nesting {
            return self.too_deep();
        }
        let mark = self.sink.mark();
        self.depth += usize::from(P::KEYWORDS);
        walk(self);
        self.depth -= usize::from(P::KEYWORDS);
        self.sink.enclose(mark, segment);
    }

    /// Walks what a `Box` or its kin points to, which may add depth without adding to the path.
    #[inline]
    pub(crate) fn pointee<P: Pass>(&mut self, walk: impl FnOnce(&mut Self)) {
        if P::KEYWORDS && self.pointers / 4 > self.options.limits.nesting {
            return self.too_deep();
        }
        self.pointers += usize::from(P::KEYWORDS);
        walk(self);
        self.pointers -= usize::from(P::KEYWORDS);
    }

    #[cold]
    fn too_deep(&mut self) {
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

    #[inline]
    fn is_lifted<P: Pass, T: Any>(&self, name: impl FnOnce() -> &'static str) -> bool {
        P::KEYWORDS
            || (P::CHANGES
                && self
                    .options
                    .changes
                    .of_type(TypeId::of::<T>())
                    .is_some_and(|change| change.removes(name())))
    }

    /// Checks a rule of `T` whose verdict needs no context.
    #[inline]
    pub fn rule<P: Pass, T: Any>(
        &mut self,
        rule: CompiledRule<'_>,
        holds: impl FnOnce(&Meter) -> Eval<bool>,
    ) {
        if !self.is_lifted::<P, T>(|| rule.resolve().name()) {
            let outcome = self.meter.for_rule(rule.is_warning, holds);
            if outcome != Ok(true) {
                self.report(rule, outcome.err());
            }
        }
    }

    /// Checks a rule of `T` that reads its context, a `C`.
    pub fn rule_with_context<P: Pass, T: Any, C: Any>(
        &mut self,
        rule: CompiledRule<'_>,
        holds: impl FnOnce(&Meter, &C, &Fitted<'_>) -> Eval<bool>,
    ) {
        if self.is_lifted::<P, T>(|| rule.resolve().name()) {
            return;
        }
        let outcome = (rule.fit)(self.options.context).and_then(|fitted| {
            let context = fitted.get()?;
            Ok(self.meter.for_rule(rule.is_warning, |meter| holds(meter, context, &fitted)))
        });
        match outcome {
            Ok(Ok(true)) => {}
            Ok(outcome) => self.report(rule, outcome.err()),
            Err(cause) => rule.resolve().report_misfit(&cause, self.sink),
        }
    }

    #[cold]
    fn report(&mut self, rule: CompiledRule<'_>, undefined: Option<Undefined>) {
        let Options { context, limits, .. } = self.options;
        let encoding =
            self.sets.map_or(Encoding::Whole, |(sets, options)| Encoding::AsRead(sets, options));
        let encode = || encoding.to_tape(rule.operands);
        let operands = Operands::ToEncode(&encode);
        rule.resolve().report(
            undefined,
            operands,
            &|| (rule.fit)(context),
            self.meter,
            self.sink,
            limits,
        );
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
            if !self.is_lifted::<P, T>(|| method.name) {
                let Method { name, doc, at, is_warning } = method;
                let at = || describe::json_keys(owner, at);
                method::run(name, doc, is_warning, at, self.sink, || {
                    check(value, self.options.context)
                });
            }
        });
        if P::CHANGES
            && let Some(change) = self.options.changes.of_type(TypeId::of::<T>())
        {
            change.added.iter().for_each(|added| added.run(value, self.sink));
        }
    }
}
