//! The command-line arguments. The doc comments on commands and fields are the `--help` text.

use std::path::PathBuf;

use clap::{Args, Parser, ValueEnum};

/// Checks JSON and model replies against a JSON Schema and its rules.
#[derive(Parser)]
#[command(
    name = "qv",
    version,
    after_help = "Exit status: 0 all is valid, 1 something is not, 2 a bad call or schema."
)]
pub enum Command {
    /// Validate files, JSON Lines or standard input
    Check(CheckArgs),
    /// Run a model's replies through one gate, with each file as one attempt
    Gate(GateArgs),
    /// Print a schema for a provider, a prompt or a page
    Export(ExportArgs),
    /// Give advice on schemas
    Lint(LintArgs),
    /// List what changed between two schemas, and fail if that needs a new major version
    Diff(DiffArgs),
}

/// How to read schemas.
#[derive(Args)]
pub struct Loading {
    /// Read the schema as a JSON Type Definition (RFC 8927)
    #[arg(long)]
    pub jtd: bool,
    /// Let `$ref` reach the schemas in this folder; nothing else is ever read or fetched
    #[arg(long, value_name = "DIR", conflicts_with = "jtd")]
    pub refs: Option<PathBuf>,
}

#[derive(Args)]
pub struct CheckArgs {
    /// The schema file
    pub schema: PathBuf,
    /// The documents; none, or `-`, for standard input
    #[arg(value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// Read one document from each line
    #[arg(long)]
    pub lines: bool,
    /// Report a key that a closed object forbids as a warning, not an error
    #[arg(long)]
    pub no_strict: bool,
    /// A JSON file with the values that rules read as `context::…`
    #[arg(long, value_name = "FILE")]
    pub context: Option<PathBuf>,
    #[command(flatten)]
    pub loading: Loading,
    /// Print one verdict for each document, as a line of JSON
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct GateArgs {
    /// The schema file
    pub schema: PathBuf,
    /// The replies, in order; none, or `-`, for standard input
    #[arg(value_name = "REPLY")]
    pub replies: Vec<PathBuf>,
    /// The format of the replies; a provider's body and stream are distinguished by their content
    #[arg(long, value_name = "FORMAT", default_value = "text")]
    pub from: ReplyFormat,
    /// Check the arguments of each call of this tool, instead of the text
    #[arg(long, value_name = "NAME")]
    pub tool: Option<String>,
    /// Print each verified item of the list at this JSON pointer as soon as it has arrived
    #[arg(long, value_name = "POINTER")]
    pub items: Option<String>,
    /// Repair trailing commas, quoted numbers and similar mistakes, with a warning for each
    #[arg(long)]
    pub repair: bool,
    /// Accept only a reply that, after its reasoning, is JSON or one fenced code block
    #[arg(long)]
    pub no_prose: bool,
    /// The `agent_id` to include in errors
    #[arg(long, value_name = "ID")]
    pub agent: Option<String>,
    /// A JSON file with the values that rules read as `context::…`
    #[arg(long, value_name = "FILE")]
    pub context: Option<PathBuf>,
    #[command(flatten)]
    pub loading: Loading,
    /// Print each outcome as a line of JSON
    #[arg(long)]
    pub json: bool,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum ReplyFormat {
    Text,
    OpenaiChat,
    OpenaiResponses,
    Anthropic,
    Gemini,
    GeminiInteractions,
    Ollama,
    Bedrock,
}

#[derive(Args)]
pub struct ExportArgs {
    /// The schema file
    pub schema: PathBuf,
    /// What to print
    #[arg(long = "for", value_name = "TARGET")]
    pub target: Target,
    /// A JSON file with the context, whose values the rules with `offer` then list
    #[arg(long, value_name = "FILE")]
    pub context: Option<PathBuf>,
    #[command(flatten)]
    pub loading: Loading,
    /// Print a schema on one line, and a text as a JSON string
    #[arg(long)]
    pub json: bool,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Target {
    Plain,
    Openai,
    Anthropic,
    Gemini,
    Mcp,
    Ollama,
    Prompt,
    Markdown,
}

#[derive(Args)]
pub struct LintArgs {
    /// The schema files
    #[arg(value_name = "SCHEMA", required = true)]
    pub schemas: Vec<PathBuf>,
    #[command(flatten)]
    pub loading: Loading,
    /// Print the findings of each schema as a line of JSON
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct DiffArgs {
    /// The old schema file
    pub old: PathBuf,
    /// The new schema file
    pub new: PathBuf,
    #[command(flatten)]
    pub loading: Loading,
    /// Print the changes as a line of JSON
    #[arg(long)]
    pub json: bool,
}
