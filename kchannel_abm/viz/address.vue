<template>
  <span hidden></span>
</template>

<script>
// Replacing the address, and not adding to the history, leaves the Back button its meaning.
module.exports = {
  watch: {
    query() { this.show() },
  },
  mounted() { this.show() },
  methods: {
    show() { history.replaceState(history.state, "", `?${this.query}`) },
  },
}
</script>
