//! Annotations on a type, a variant or a field: its documentation, and changes to its schema.

use proc_macro2::TokenStream;
use syn::{Expr, ExprPath, LitStr, Type};

#[derive(Clone, Default)]
pub struct About {
    /// The doc comment, as an expression of type `&'static str`.
    pub doc: Option<TokenStream>,
    pub shown: Shown,
    /// The edits, in the order in which they are applied to the schema.
    pub edits: Vec<SchemaEdit>,
}

impl About {
    /// Adds an edit after those of its own stage and of earlier stages.
    pub fn add_edit(&mut self, edit: SchemaEdit) {
        let position = self.edits.partition_point(|known| known.stage() <= edit.stage());
        self.edits.insert(position, edit);
    }
}

/// How a type, a variant or a field appears in the schema.
#[derive(Clone, Default)]
pub enum Shown {
    /// It appears with the schema of its own type.
    #[default]
    Itself,
    /// It is hidden, by `#[schemars(skip)]`.
    Nothing,
    /// `#[qv(foreign)]`.
    Foreign,
    /// `#[schemars(with = "…")]`.
    Type(Box<Type>),
    /// `#[schemars(schema_with = "…")]`.
    Function(ExprPath),
}

/// A change that is applied to a schema after qv has generated it.
#[derive(Clone)]
pub enum SchemaEdit {
    /// Sets `title` or `description`.
    Text(&'static str, Expr),
    Example(Expr),
    /// Sets a keyword to a value in the syntax of `json!`.
    Extend(LitStr, TokenStream),
    Transform(Expr),
}

impl SchemaEdit {
    /// Edits with a lower stage are applied first, wherever they were written.
    fn stage(&self) -> u8 {
        match self {
            SchemaEdit::Text(..) | SchemaEdit::Example(_) => 0,
            SchemaEdit::Extend(..) => 1,
            SchemaEdit::Transform(_) => 2,
        }
    }
}
