import App from "./App.svelte";

export const renderForm = (props) => App.render({ kind: "Form", props }).html;
