"""Step 1 as set packing over bundles of links, by column generation. See docs/method.md."""
