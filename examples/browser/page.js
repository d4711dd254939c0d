import { load } from "./primes.mjs";

const form = document.forms[0];
const output = document.getElementsByTagName("output")[0];

/** @type {() => Promise<boolean>} Whether the next button to be pressed asks for more. */
const wantsMore = () =>
  new Promise((resolve) => {
    form.onsubmit = (event) => {
      event.preventDefault();
      resolve(event.submitter?.getAttribute("name") === "next");
    };
  });

const { browse } = await load({
  Page: {
    offer(prime) {
      output.append(`${prime} `);
      return wantsMore();
    },
  },
});

output.append(`add up to ${await browse()}.`);
form.remove();
