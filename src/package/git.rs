//! Gets the files of one commit, with the user's own `git`.
//!
//! Nothing is checked out: the files are read from the objects. So no hook, filter, attribute or link of the repository has any
//! effect. The only text of a manifest that reaches `git` is the URL, after `--`; a tag is looked up here, in the list of them.

use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};
use std::{env, thread};

use segue_compiler::tools::nearest;
use segue_compiler::tools::package::{Git, LOCK, Reference, Refusal};

use super::store::{Files, is_kept};

/// In a hook of git's, these name the user's own repository.
const OF_ANOTHER_REPOSITORY: [&str; 9] = [
    "GIT_DIR",
    "GIT_WORK_TREE",
    "GIT_COMMON_DIR",
    "GIT_INDEX_FILE",
    "GIT_OBJECT_DIRECTORY",
    "GIT_ALTERNATE_OBJECT_DIRECTORIES",
    "GIT_NAMESPACE",
    "GIT_QUARANTINE_PATH",
    "GIT_SHALLOW_FILE",
];
const MOST_SUGGESTED: usize = 8;

/// The commit, which is `pinned` if that is given, and its files. `scratch` is an empty folder.
pub fn fetch(scratch: &Path, name: &str, git: &Git, pinned: Option<&str>) -> Result<(String, Files), Refusal> {
    let remote = Remote { scratch, name, git };
    let (wanted, digits) = match pinned {
        Some(commit) => (commit.to_owned(), commit.len()),
        None => remote.look_up()?,
    };
    let format = if digits == 64 { "--object-format=sha256" } else { "--object-format=sha1" };
    remote.run(&["init", "--quiet", "--bare", "--template=", format], b"")?;
    let fetch = |options: &[&str], what: &[&str]| {
        remote.run(
            &[&["fetch", "--quiet", "--no-tags", "--no-recurse-submodules"], options, &["--", &git.url], what].concat(),
            b"",
        )
    };
    // Not every server gives out a single commit.
    if wanted.len() < digits || fetch(&["--depth=1"], &[&wanted]).is_err() {
        fetch(&[], &["+refs/heads/*:refs/heads/*", "+refs/tags/*:refs/tags/*"])?;
    }
    let found = remote.run(&["rev-parse", "--quiet", "--verify", &format!("{wanted}^{{commit}}")], b"").ok();
    let commit =
        found.map(|found| String::from_utf8_lossy(&found).trim().to_owned()).filter(|it| it.starts_with(&wanted));
    let commit = commit.ok_or_else(|| Refusal {
        message: format!("{} has no commit {wanted}", git.url),
        notes: Vec::from_iter(pinned.map(|_| format!("{LOCK} pins `{name}` to it, and it has since been removed"))),
        hint: pinned.map(|_| format!("`segue update {name}` takes what the {} is now", git.reference)),
        was_reached: true,
    })?;
    remote.files(&commit).map(|files| (commit, files))
}

struct Remote<'a> {
    scratch: &'a Path,
    name: &'a str,
    git: &'a Git,
}

impl Remote<'_> {
    fn run(&self, args: &[&str], input: &[u8]) -> Result<Vec<u8>, Refusal> {
        let mut command = Command::new("git");
        command.args([
            "--git-dir=repository",
            "--no-replace-objects",
            "-c",
            "gc.auto=0",
            "-c",
            "maintenance.auto=false",
        ]);
        command
            .args(args)
            .current_dir(self.scratch)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        OF_ANOTHER_REPOSITORY.iter().for_each(|name| _ = command.env_remove(name));
        if env::var_os("GIT_ALLOW_PROTOCOL").is_none() {
            command.env("GIT_ALLOW_PROTOCOL", "https:http:ssh:git:file");
        }
        let output = command.spawn().and_then(|mut child| {
            let stdin = child.stdin.take();
            thread::scope(|scope| {
                scope.spawn(|| stdin.map(|mut stdin| stdin.write_all(input)));
                child.wait_with_output()
            })
        });
        match output {
            Ok(output) if output.status.success() => Ok(output.stdout),
            Ok(output) => {
                let said =
                    String::from_utf8_lossy(&output.stderr).replace(|it: char| it.is_control() && it != '\n', "");
                let lines = said.lines().map(str::trim).take_while(|line| !line.is_empty()).take(MOST_SUGGESTED);
                Err(self.failure(lines.map(|line| format!("git says: {line}")).collect()))
            }
            Err(error) => Err(Refusal {
                hint: Some("install git".into()),
                ..self.failure(vec![format!("`git` cannot be run: {error}")])
            }),
        }
    }

    fn failure(&self, notes: Vec<String>) -> Refusal {
        Refusal { message: format!("cannot fetch `{}` from {}", self.name, self.git.url), notes, ..Refusal::default() }
    }

    /// The commit that the reference means now, or its first digits; and how many digits a commit has there.
    fn look_up(&self) -> Result<(String, usize), Refusal> {
        let listed = String::from_utf8_lossy(&self.run(&["ls-remote", "--", &self.git.url], b"")?).into_owned();
        let is_hash =
            |text: &str| [40, 64].contains(&text.len()) && text.bytes().all(|digit| digit.is_ascii_hexdigit());
        let all =
            Vec::from_iter(listed.lines().filter_map(|line| line.split_once('\t')).filter(|(hash, _)| is_hash(hash)));
        let find = |name: String| all.iter().find(|(_, own)| *own == name).map(|(hash, _)| (*hash).to_owned());
        // An annotated tag is listed twice, the second time with its commit.
        let tag = |name: &str| find(format!("refs/tags/{name}^{{}}")).or_else(|| find(format!("refs/tags/{name}")));
        let branch = |name: &str| find(format!("refs/heads/{name}"));
        let found = match &self.git.reference {
            Reference::DefaultBranch => find("HEAD".into()),
            Reference::Tag(name) => tag(name),
            Reference::Branch(name) => branch(name),
            Reference::Commit(digits) => Some(digits.clone()),
        };
        found.map(|commit| (commit, all.first().map_or(40, |(hash, _)| hash.len()))).ok_or_else(|| {
            let (folder, plural) = if let Reference::Tag(_) = self.git.reference {
                ("refs/tags/", "tags")
            } else {
                ("refs/heads/", "branches")
            };
            let names = Vec::from_iter(
                all.iter().filter_map(|(_, name)| name.strip_prefix(folder)).filter(|it| !it.ends_with("^{}")),
            );
            let hint = match self.git.reference.field() {
                Some(("tag", name)) if branch(name).is_some() => "that is a branch, so write `branch` for `tag`".into(),
                Some(("branch", name)) if tag(name).is_some() => "that is a tag, so write `tag` for `branch`".into(),
                _ if names.is_empty() => format!("it has no {plural}"),
                Some((_, name))
                    if names.len() > MOST_SUGGESTED
                        && let Some(near) = nearest(name, names.iter().copied()) =>
                {
                    format!("did you mean `{near}`?")
                }
                _ => {
                    let last = &names[names.len().saturating_sub(MOST_SUGGESTED)..];
                    format!(
                        "its {plural} {} `{}`",
                        if last.len() < names.len() { "include" } else { "are" },
                        last.join("`, `")
                    )
                }
            };
            let message = format!("{} has no {}", self.git.url, self.git.reference);
            Refusal { message, notes: Vec::new(), hint: Some(hint), was_reached: true }
        })
    }

    fn files(&self, commit: &str) -> Result<Files, Refusal> {
        let tree = self.run(&["ls-tree", "-r", "-z", "--full-tree", commit], b"")?;
        // Each is `MODE blob HASH\tPATH`. Links and submodules have other modes.
        let blobs = Vec::from_iter(tree.split(|&byte| byte == 0).filter_map(|entry| {
            let (about, path) = str::from_utf8(entry).ok()?.split_once('\t')?;
            (about.starts_with("100") && is_kept(path)).then_some((about.rsplit(' ').next()?, path))
        }));
        let wanted = String::from_iter(blobs.iter().flat_map(|(hash, _)| [hash, "\n"]));
        let contents = self.run(&["cat-file", "--batch=%(objectsize)"], wanted.as_bytes())?;
        let mut rest = &contents[..];
        let next = |&(_, path): &(&str, &str)| {
            let (size, after) = rest.split_at(rest.iter().position(|&byte| byte == b'\n')?);
            let (bytes, after) = after[1..].split_at_checked(str::from_utf8(size).ok()?.parse().ok()?)?;
            rest = after.get(1..)?;
            Some((path.to_owned(), bytes.to_vec()))
        };
        blobs
            .iter()
            .map(next)
            .collect::<Option<_>>()
            .ok_or_else(|| self.failure(vec![format!("commit {commit} is not whole")]))
    }
}
