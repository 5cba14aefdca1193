// The JSON in #data, indexed.

const examples = new Map(); // for each pattern, its occurrences in the sample
for (const page of data.pages) {
  page.to = page.from + page.events.length - 1;
  page.occurrences = (page.occurrences ?? []).map(([id, start, end, ...positions]) => {
    const occurrence = { id, start, end, positions, page };
    if (!examples.has(id)) examples.set(id, []);
    if (start >= page.from) examples.get(id).push(occurrence);
    return occurrence;
  });
}
const strangest = data.pages.filter((page) => page.strange).sort((a, b) => a.strange - b.strange);
