<template>
  <span hidden></span>
</template>

<script>
// Dark if the system is. Solara's own "auto" variant leaves the page blank in 1.58.
module.exports = {
  mounted() {
    const system = matchMedia("(prefers-color-scheme: dark)")
    const follow = () => setTimeout(() => { this.$vuetify.theme.dark = system.matches })
    system.addEventListener("change", follow)
    follow()
  },
}
</script>
