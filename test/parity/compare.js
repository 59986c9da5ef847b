function fits(pattern, value, ...more) {
  if (pattern instanceof RegExp) return typeof value === 'string' && pattern.test(value);
  return typeof pattern === 'function' ? pattern(value, ...more) : pattern === value;
}

/**
 * Compares two maps of flat fields by case. Returns the differences that no rule allows, and the
 * rules that allowed none. A rule is `[field, theirs, ours, cases]`; without cases it holds for all.
 */
export function compare(theirCases, ourCases, differences) {
  const rules = Object.values(differences).flat();
  const unused = new Set(rules);
  const unexplained = [];
  for (const [name, theirs] of theirCases) {
    const ours = ourCases.get(name);
    for (const field of Object.keys({ ...theirs, ...ours })) {
      if (theirs[field] === ours[field]) continue;
      const rule = rules.find(
        ([fields, theirValue, ourValue, cases = [name]]) =>
          cases.includes(name) &&
          fits(fields, field) &&
          fits(theirValue, theirs[field]) &&
          fits(ourValue, ours[field], theirs[field], ours),
      );
      if (rule) unused.delete(rule);
      else unexplained.push({ name, field, theirs: theirs[field], ours: ours[field] });
    }
  }
  return { unexplained, unused: [...unused] };
}
