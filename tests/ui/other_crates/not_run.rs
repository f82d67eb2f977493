#![deny(warnings)]
#![allow(dead_code)]

use qv::Verified;

#[derive(Verified, schemars::JsonSchema)]
#[qv(no_json_schema)]
struct Mail(String);

impl<'de> serde::Deserialize<'de> for Mail {
    fn deserialize<D: serde::Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        String::deserialize(from).map(Mail)
    }
}

type Mails = Option<Vec<Mail>>;

#[allow(clippy::upper_case_acronyms)]
type SMTP = Mail;

#[allow(non_upper_case_globals)]
const Size: usize = 2;

#[derive(Verified)]
struct Buffer<const N: usize>([u8; N]);

#[derive(Verified)]
struct Plain(String);

#[derive(qv::Deserialize, Verified)]
struct Letter {
    from: Mail,
    to: Mails,
    copies: Vec<(u8, Mail)>,
    #[qv(foreign)]
    reply_to: Mail,
    subject: Plain,
    route: Vec<SMTP>,
    buffer: Buffer<Size>,
}

#[derive(Verified)]
struct Given {
    most: u8,
}

#[derive(qv::Deserialize, Verified)]
#[qv(context = Given)]
#[invariant(self <= context::most)]
struct Count(u8);

#[derive(qv::Deserialize, Verified)]
struct Counts(Vec<Count>);

#[qv::invariants]
impl Letter {
    #[invariant]
    fn is_short(&self, given: &Given) -> bool {
        self.copies.len() <= given.most.into()
    }
}

type Names = Option<Vec<String>>;

#[derive(Verified)]
struct Form {
    #[garde(length(graphemes, max = 4))]
    name: String,
    #[garde(inner(length(max = 2)))]
    names: Names,
    #[serde(skip)]
    #[garde(length(min = 1))]
    token: String,
    #[qv(foreign)]
    #[garde(dive)]
    time: std::time::SystemTime,
}

fn main() {}
