import Link from "next/link";
import type { ReactNode } from "react";
import { LibraryProvider } from "../library/client.tsx";
import { StarCount } from "../library/views.tsx";

export const metadata = { title: "Library", icons: "data:," };

export default function Layout({ children }: { children: ReactNode }): ReactNode {
  return (
    <html lang="en">
      <body style={{ font: "1rem/1.8 system-ui", maxWidth: "36rem", margin: "2rem auto" }}>
        <LibraryProvider>
          <nav>
            <Link href="/">All books</Link> · <StarCount />
          </nav>
          <main>{children}</main>
        </LibraryProvider>
      </body>
    </html>
  );
}
