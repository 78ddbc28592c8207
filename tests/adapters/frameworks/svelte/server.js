import { render } from "svelte/server";
import App from "./App.svelte";

export const renderForm = (initial) => render(App, { props: { kind: "Form", initial } }).body;
