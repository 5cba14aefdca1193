// Draws the page.

drawHistory();
if (data.comparison) setUpFindings();
if (data.flows) setUpFlows();
else setUpPatterns();
setUpSequences();
if (data.pages.length) drawSequence(showcase());
