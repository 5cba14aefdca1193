// Draws the page.

drawHistory();
setUpPatterns();
setUpSequences();
if (data.patterns.length) drawDetail(data.patterns[0]);
else replace(byId("detail"), note("This run has no patterns."));
if (data.pages.length) drawSequence(showcase());
