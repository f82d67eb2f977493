//! Puts values on a tape.

use super::instance::{Content, Instance};
use super::node::Node;
use super::tape::{Kind, Tape, Token};

impl Tape<'_> {
    /// Where the next value will be.
    pub fn end(&self) -> usize {
        self.tokens.len()
    }

    /// The value that was put at this position, once it is whole.
    pub fn at(&self, position: usize) -> Instance<'_> {
        Instance::new(self, position as u32)
    }

    /// Takes off the value at this position, and all after it.
    pub fn rewind(&mut self, position: usize) {
        self.tokens.truncate(position);
        if position == 0 {
            self.text.to_mut().clear();
            self.copied.clear();
        }
    }

    pub fn open_array(&mut self) -> usize {
        self.open(Kind::Array)
    }

    /// Its keys and values follow in turn.
    pub fn open_object(&mut self) -> usize {
        self.open(Kind::Object)
    }

    pub fn push_string(&mut self, text: &str) {
        self.push_copy(Kind::Copied, text);
    }

    pub fn push_opaque(&mut self, what: &str) {
        self.push_copy(Kind::Opaque, what);
    }

    pub fn push_instance(&mut self, instance: Instance<'_>) {
        match instance.content() {
            Content::Array(items) => {
                let position = self.open_array();
                items.clone().for_each(|item| self.push_instance(item));
                self.close(position, items.len());
            }
            Content::Object(members) => {
                let position = self.open_object();
                for (key, value) in members.clone() {
                    self.push_string(key);
                    self.push_instance(value);
                }
                self.close(position, members.len());
            }
            Content::Opaque(what) => self.push_opaque(what),
            _ => self.push_node(&instance.to_node()),
        }
    }

    #[inline]
    pub(super) fn push(&mut self, kind: Kind, start: usize, end: usize) {
        self.tokens.push(Token { kind, start: start as u32, end: end as u32 });
    }

    pub(super) fn push_copy(&mut self, kind: Kind, text: &str) {
        self.push(kind, self.copied.len(), self.copied.len() + text.len());
        self.copied.push_str(text);
    }

    #[inline]
    pub(super) fn open(&mut self, kind: Kind) -> usize {
        self.push(kind, 0, 0);
        self.tokens.len() - 1
    }

    /// Ends the container at this position, which has so many items or members.
    #[inline]
    pub fn close(&mut self, position: usize, count: usize) {
        let end = self.tokens.len() as u32;
        let token = &mut self.tokens[position];
        token.start = count as u32;
        token.end = end;
    }

    pub(super) fn push_node(&mut self, node: &Node<'_>) {
        match node {
            Node::Null => self.push(Kind::Null, 0, 0),
            Node::Bool(truth) => self.push(if *truth { Kind::True } else { Kind::False }, 0, 0),
            Node::Number(digits) => {
                self.push(number_kind(digits), self.text.len(), self.text.len() + digits.len());
                self.text.to_mut().push_str(digits);
            }
            Node::String(text) => self.push_copy(Kind::Copied, text),
            Node::Opaque(what) => self.push_copy(Kind::Opaque, what),
            Node::Array(items) => {
                let position = self.open(Kind::Array);
                items.iter().for_each(|item| self.push_node(item));
                self.close(position, items.len());
            }
            Node::Object(members) => {
                let position = self.open(Kind::Object);
                for (key, value) in members {
                    self.push_copy(Kind::Copied, key);
                    self.push_node(value);
                }
                self.close(position, members.len());
            }
        }
    }
}

pub(super) fn number_kind(text: &str) -> Kind {
    if text.contains(['.', 'e', 'E']) { Kind::Number } else { Kind::Digits }
}
