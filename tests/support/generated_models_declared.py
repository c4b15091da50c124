"""The text of a generated model's declared modules: their `module` and `attach` lines, and their arguments."""

DEFAULTS = ("0", "1", "2", "0.1", "-1", "2 * 3", "1 / 3", "max(1, 2)")
KEY_COUNT = 3  # riders and hosts have so few different keys that most riders find a host


class DeclaredModules:
    """Writes the declared modules of one model. `fields` has the names of each module's fields."""

    def __init__(self, coder, fields, attachments):
        self.coder = coder
        self.random = coder.random
        self.chance = coder.chance
        self.fields = fields
        self.attachments = attachments
        self.defaults = {name: self.choose_defaults(names) for name, names in fields.items()}

    def choose_defaults(self, fields):
        """The text of the default, for some of the fields."""
        share = self.random.choice([0, 0.6, 1])
        return {field: self.random.choice(DEFAULTS) for field in fields if self.chance(share)}

    def lines(self):
        """The `module` lines and the `attach` lines."""
        declarations = [self.declaration(name) for name in self.fields]
        if declarations and self.chance(0.5):
            declarations = [", ".join(declarations)]
        lines = [f"module {declaration}" for declaration in declarations]
        for attachment in self.attachments:
            rider = f"{attachment.rider}({attachment.rider_field})"
            if attachment.takes_branch:
                rider = f"[{rider}]"
            lines.append(f"attach {rider} to {attachment.host}({attachment.host_field})")
        return lines

    def declaration(self, name):
        defaults = self.defaults[name]
        fields = [f"{field} = {defaults[field]}" if field in defaults else field for field in self.fields[name]]
        if not fields:
            return name
        return f"{name}({', '.join(fields)})"

    # Predecessors and contexts

    def named_pattern(self, name, bound, formals):
        """The arguments of a pattern that names its fields, and the fields that its `...` stands for.

        The names that the pattern binds are added to `bound`. `formals` gives new names.
        """
        fields = self.fields[name]
        listed = self.random.sample(fields, self.random.randint(0, len(fields)))
        unlisted = [field for field in fields if field not in listed]
        open_ended = bool(unlisted) or self.chance(0.5)
        arguments = []
        for field in listed:
            would_be_positional = not open_ended and not arguments
            if would_be_positional or field in bound or self.chance(0.5):
                bound.append(next(formals))
                arguments.append(f"{field} = {bound[-1]}")
            else:
                bound.append(field)
                arguments.append(field)
        if open_ended:
            arguments.append("...")
        return arguments, unlisted

    # Successors and axioms

    def product(self, name, scope, can_keep):
        """The arguments of a module that is made. `can_keep` says whether `...` has a module to take fields from."""
        if can_keep and self.chance(0.6):
            return self.keeping_arguments(name, scope)
        fields = self.fields[name]
        positional_count = len(fields)
        if self.chance(0.6):
            positional_count = self.random.randint(0, len(fields))
        arguments = [self.value(name, field, scope) for field in fields[:positional_count]]
        named = [field for field in fields[positional_count:] if field not in self.defaults[name] or self.chance(0.4)]
        self.random.shuffle(named)
        return arguments + [f"{field} = {self.value(name, field, scope)}" for field in named]

    def keeping_arguments(self, name, scope):
        fields = self.fields[name]
        arguments = []
        for field in self.random.sample(fields, self.random.randint(0, len(fields))):
            if field in scope.readable and self.chance(0.3):
                arguments.append(field)
            else:
                arguments.append(f"{field} = {self.value(name, field, scope)}")
        return [*arguments, "..."]

    def value(self, name, field, scope):
        if self.is_key(name, field) and self.chance(0.9):
            return self.key(scope)
        return self.coder.stored(scope, self.random.choice([0, 1, 2])).text

    def is_key(self, name, field):
        """Whether an `attach` line compares this field."""
        return any(
            (name, field) in ((attachment.rider, attachment.rider_field), (attachment.host, attachment.host_field))
            for attachment in self.attachments
        )

    def key(self, scope):
        """A small whole number. In a production it often changes from step to step, so that riders move again."""
        number = self.random.randrange(KEY_COUNT)
        if scope.in_production and self.chance(0.7):
            return f"(Q + {number}) % {KEY_COUNT}"
        if self.chance(0.2):
            return f"{self.coder.leaf(scope).text} % {KEY_COUNT}"
        return str(number)


def readable_fields(in_predecessor, in_contexts):
    """The fields that code can read without doubt, of those that `...` stands for in the parts of a production."""
    readable = [field for field in in_predecessor if in_predecessor.count(field) == 1]
    readable += [field for field in in_contexts if in_contexts.count(field) == 1 and field not in in_predecessor]
    return readable
