//! What each column of a file holds.

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Chromosome,
    Position,
    End,
    /// A sign, or the base on the plus strand.
    Strand,
    Context,
    Methylated,
    Unmethylated,
    Coverage,
    /// The methylated share, as a fraction or a percentage.
    Level,
    /// The unmethylated share.
    Complement,
    /// The sites that one row of nanopolish stands for.
    Motifs,
    /// The modification that a row of bedMethyl is about.
    Code,
    /// modkit's reads with another modification, and those whose call failed.
    Other,
    Failed,
}

const NAMES: [(Role, &str); 14] = [
    (Role::Chromosome, "chromosome"),
    (Role::Position, "position"),
    (Role::End, "end"),
    (Role::Strand, "strand"),
    (Role::Context, "context"),
    (Role::Methylated, "methylated"),
    (Role::Unmethylated, "unmethylated"),
    (Role::Coverage, "coverage"),
    (Role::Level, "level"),
    (Role::Complement, "complement"),
    (Role::Motifs, "motifs"),
    (Role::Code, "code"),
    (Role::Other, "other"),
    (Role::Failed, "failed"),
];

impl Role {
    pub const COUNTS: [Self; 3] = [Self::Methylated, Self::Unmethylated, Self::Coverage];

    pub fn named(name: &str) -> Option<Self> {
        let entry = NAMES.iter().find(|entry| entry.1 == name);
        entry.map(|entry| entry.0)
    }

    pub fn name(self) -> &'static str {
        NAMES[self as usize].1
    }

    /// Whether the column says how many reads there are, or how many are methylated.
    pub(super) fn is_about_reads(self) -> bool {
        use Role::*;
        !matches!(
            self,
            Chromosome | Position | End | Strand | Context | Motifs | Code
        )
    }
}

/// The column of each role, counted from 0.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Columns([Option<usize>; NAMES.len()]);

impl Columns {
    /// From the roles' names in order, with any other word for a column that is not read.
    pub fn listed(names: &str) -> Self {
        (names.split(' ').enumerate())
            .filter_map(|(column, name)| Some((Role::named(name)?, column)))
            .collect()
    }

    #[inline]
    pub fn get(&self, role: Role) -> Option<usize> {
        self.0[role as usize]
    }

    #[inline]
    pub fn has(&self, role: Role) -> bool {
        self.get(role).is_some()
    }

    pub fn iter(&self) -> impl Iterator<Item = (Role, usize)> + use<> {
        (NAMES.into_iter().zip(self.0)).filter_map(|((role, _), column)| Some((role, column?)))
    }

    pub fn role_of(&self, column: usize) -> Option<Role> {
        self.iter()
            .find(|&(_, at)| at == column)
            .map(|(role, _)| role)
    }

    pub fn only(self, keeps: impl Fn(Role) -> bool) -> Self {
        self.iter().filter(|&(role, _)| keeps(role)).collect()
    }

    /// Adds those of `more` whose role and column are both still free.
    pub fn or(self, more: Self) -> Self {
        let is_free = |&(role, at): &(Role, usize)| !self.has(role) && self.role_of(at).is_none();
        self.iter().chain(more.iter().filter(is_free)).collect()
    }

    /// How many of methylated, unmethylated and coverage there are. Any two give the third.
    pub fn counts(&self) -> usize {
        Role::COUNTS.iter().filter(|&&role| self.has(role)).count()
    }

    pub fn gives_counts(&self) -> bool {
        self.counts() >= 2 || (self.has(Role::Level) && self.has(Role::Coverage))
    }

    /// The columns that the counts come from.
    pub fn sources(self) -> Self {
        let needs_level = self.counts() < 2;
        self.only(|role| Role::COUNTS.contains(&role) || (needs_level && role == Role::Level))
    }
}

impl FromIterator<(Role, usize)> for Columns {
    fn from_iter<Pairs: IntoIterator<Item = (Role, usize)>>(pairs: Pairs) -> Self {
        let mut columns = Self::default();
        for (role, column) in pairs {
            columns.0[role as usize] = Some(column);
        }
        columns
    }
}
