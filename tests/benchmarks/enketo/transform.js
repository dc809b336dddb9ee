// A server's work, so it is done beforehand, in a page of its own, and is not counted.
import { transform } from 'enketo-transformer/web';

window.transform = async (xform) => {
    const { form, model } = await transform({ xform });
    return { form, model };
};
