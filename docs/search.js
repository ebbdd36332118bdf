// The search reads a leading dash as "without this word", so an option such as --installed would find nothing.
document.addEventListener("input", ({ target }) => {
  if (target.matches(".md-search__input") && /(^|\s)--\w/.test(target.value)) {
    target.value = target.value.replace(/(^|\s)--(?=\w)/g, "$1");
  }
});
