import { Form } from 'enketo-core';

// Times `action` and the painting of its frame. Started inside a frame, it never waits for the display's
// next refresh; a message posted there is handled once the frame's layout and paint are done.
const timed = (action) =>
    new Promise((resolve) => {
        requestAnimationFrame(() => {
            const started = performance.now();
            action();
            const channel = new MessageChannel();
            channel.port1.onmessage = () => resolve(performance.now() - started);
            channel.port2.postMessage(null);
        });
    });

const paper = document.querySelector('.paper');

window.openForm = ({ form, model }) =>
    timed(() => {
        paper.innerHTML = form;
        const errors = new Form(paper.querySelector('form.or'), { modelStr: model }).init();
        if (errors.length) throw new Error(errors.join());
    });

window.answer = async ([item, code]) => {
    const option = paper.querySelector(`input[name$="/i${item}"][value="${code}"]`);
    option.scrollIntoView({ block: 'center' });
    await timed(() => {});
    return timed(() => option.click());
};

window.total = () => paper.querySelector('input[name$="/total"]').value;
