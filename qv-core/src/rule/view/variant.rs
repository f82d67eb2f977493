//! The views of enums.
//!
//! A rule reads `step.Fetch.url` and `step.id` as it reads the fields of a struct. So for each enum
//! the derive generates a *table*: a struct with a field for each variant, and for each field that
//! all variants have. A variant with named fields gets a table of its own.
//!
//! ```text
//! struct __VariantsOfStep<'a> { Fetch: Case<Table<__StepFetch<'a>>>, Stop: Case<Empty>, … }
//! struct __StepFetch<'a> { url: Borrowed<'a, String> }
//! ```

use std::ops::Deref;

use super::lookup::{HasField, HasFields};
use super::operand::{Choice, Operand, Optional, Record};
use crate::rule::function::Eval;

/// The view of an enum that holds data. `T` is its table.
pub struct Tagged<T>(Table<T>);

/// A generated table. Every field of it is readable.
pub struct Table<T>(T);

/// The content of a variant, if the enum has that variant.
pub struct Case<T>(pub Option<T>);

/// The content of a variant in which a rule can read nothing.
pub struct Empty;

/// A field of a variant. Its view borrows from the enum, and so outlives the table.
pub struct Borrowed<'a, T: ?Sized>(pub &'a T);

/// The field of a newtype variant that shares its object with the tag, and so is never null.
pub struct BesideTag<'a, T>(pub &'a T);

/// An enum of unit variants. The derive implements this.
pub trait UnitEnum {
    type Table;
    /// A tuple of types that are named like the variants in JSON, for an error message to print.
    type Names;

    fn table(json_name: &str) -> Self::Table;
}

impl<T> Tagged<T> {
    #[inline]
    pub fn new(table: T) -> Self {
        Tagged(Table(table))
    }
}

impl<T> Table<T> {
    #[inline]
    pub fn new(table: T) -> Self {
        Table(table)
    }
}

impl Case<Empty> {
    #[inline]
    pub fn when(is_the_variant: bool) -> Self {
        Case(is_the_variant.then_some(Empty))
    }
}

impl<T> Deref for Tagged<T> {
    type Target = Table<T>;

    #[inline]
    fn deref(&self) -> &Table<T> {
        &self.0
    }
}

impl<T> Deref for Table<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        &self.0
    }
}

impl<const HASH: u64, T> HasField<HASH> for Table<T> {}

#[diagnostic::do_not_recommend]
impl<T> HasFields for Tagged<T> {
    type Struct = Self;

    #[inline]
    fn fields(self) -> Self {
        self
    }
}

#[diagnostic::do_not_recommend]
impl<T: UnitEnum> HasFields for Choice<'_, T> {
    type Struct = Tagged<T::Table>;

    #[inline]
    fn fields(self) -> Self::Struct {
        Tagged::new(T::table(&self.0))
    }
}

impl<'t, T: Operand<'t, V>, V> Operand<'t, Optional<V>> for Case<T> {
    #[inline]
    fn view(&'t self) -> Eval<Optional<V>> {
        self.0.view()
    }
}

impl<'t, T: 't> Operand<'t, Record<'t, Table<T>>> for Table<T> {
    #[inline]
    fn view(&'t self) -> Eval<Record<'t, Table<T>>> {
        Ok(Record(self))
    }
}

impl<'a, T: Operand<'a, V> + ?Sized, V> Operand<'_, V> for Borrowed<'a, T> {
    #[inline]
    fn view(&self) -> Eval<V> {
        self.0.view()
    }
}

impl<'a, T: Operand<'a, V>, V> Operand<'_, V> for BesideTag<'a, T> {
    #[inline]
    fn view(&self) -> Eval<V> {
        self.0.view()
    }
}
