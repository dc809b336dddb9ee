// Builds Enketo as a server would ship it: one minified script, and its default theme.
import { readFileSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';
import { compile } from 'sass';

await build({
    entryPoints: ['page.js', 'transform.js'],
    outdir: 'site',
    bundle: true,
    minify: true,
    format: 'esm',
    external: ['libxslt'],
});

// The theme names the date picker's styles by their place in Enketo's own repository.
const picker = {
    canonicalize: (url) => (url.includes('bootstrap-datepicker') ? new URL('picker:styles') : null),
    load: () => ({
        contents: readFileSync('node_modules/bootstrap-datepicker/dist/css/bootstrap-datepicker.min.css', 'utf8'),
        syntax: 'css',
    }),
};
const theme = compile('node_modules/enketo-core/src/sass/formhub/formhub.scss', {
    importers: [picker],
    style: 'compressed',
    logger: { warn() {} },
});
writeFileSync('site/theme.css', theme.css);
for (const name of ['page', 'transform']) {
    writeFileSync(
        `site/${name}.html`,
        `<!doctype html><meta charset="utf-8"><link rel="stylesheet" href="theme.css">` +
            `<div class="main"><article class="paper"></article></div><script type="module" src="${name}.js"></script>`
    );
}
